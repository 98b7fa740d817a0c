package adopt

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// A console is the Asterisk whose configuration is in this directory. Its asterisk.conf says where to reach it.
type console string

func (dir console) run(ctx context.Context, command string) (string, error) {
	arguments := []string{"-rx", command}
	main, err := filepath.Abs(filepath.Join(string(dir), "asterisk.conf")) // Asterisk takes no relative path
	if err == nil && dir != "" && exists(main) {
		arguments = append([]string{"-C", main}, arguments...)
	}
	output, err := exec.CommandContext(ctx, "asterisk", arguments...).CombinedOutput()
	if err != nil {
		why := strings.TrimSuffix(fmt.Sprintf("%v: %s", err, strings.TrimSpace(string(output))), ": ")
		return "", fmt.Errorf("asterisk -rx '%s': %s", command, why)
	}
	return string(output), nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
