package testbed

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// binaryVariable names the pum-sidecar that nodes run.
const binaryVariable = "PUM_LAB_BINARY"

// Main is [lab.Isolate] for a program that starts nodes.
func Main(run func() int) int {
	return WithBinary(func() int { return lab.Isolate(run) })
}

// MainWithAsterisk is [Main] for tests that need Asterisk too. It sets found before it calls run.
func MainWithAsterisk(found **lab.Asterisk, run func() int) int {
	var err error
	if *found, err = lab.FindAsterisk(context.Background(), os.Stderr); err != nil {
		fmt.Fprintln(os.Stderr, "testbed:", err)
		return 1
	}
	return Main(run)
}

// WithBinary calls run with a pum-sidecar at hand: the one that PUM_LAB_BINARY names, or a fresh build.
func WithBinary(run func() int) int {
	if os.Getenv(binaryVariable) == "" {
		dir, err := os.MkdirTemp("", "pum-sidecar-")
		if err == nil {
			defer os.RemoveAll(dir)
			err = build(filepath.Join(dir, "pum-sidecar"))
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, "testbed:", err)
			return 1
		}
	}
	return run()
}

func build(binary string) error {
	cmd := exec.CommandContext(context.Background(), "go", "build", "-o", binary, "github.com/pum-sidecar/pum-sidecar/cmd/pum-sidecar")
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build pum-sidecar: %w\n%s", err, output)
	}
	return os.Setenv(binaryVariable, binary)
}

// Binary returns the pum-sidecar that nodes run.
func Binary() string { return os.Getenv(binaryVariable) }
