package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
)

// FreeSWITCH is an installation from which switches can be started.
type FreeSWITCH struct {
	version, binary, client, modules string
	key                              []byte
}

// FindFreeSWITCH returns the FreeSWITCH on PATH.
func FindFreeSWITCH(ctx context.Context) (*FreeSWITCH, error) {
	path, missing := exec.LookPath("freeswitch")
	client, noClient := exec.LookPath("fs_cli")
	if err := errors.Join(missing, noClient); err != nil {
		return nil, fmt.Errorf("FreeSWITCH is not installed: %w", err)
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	prefix := filepath.Dir(filepath.Dir(path))
	sofia := firstMatch(prefix+"/mod/mod_sofia.so", prefix+"/lib*/freeswitch/mod/mod_sofia.so", prefix+"/lib/*/freeswitch/mod/mod_sofia.so")
	if sofia == "" {
		return nil, fmt.Errorf("the FreeSWITCH under %s has no mod_sofia", prefix)
	}
	banner, err := exec.CommandContext(ctx, path, "-version").CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("freeswitch -version: %w: %s", err, banner)
	}
	key, err := cachedKey()
	if err != nil {
		return nil, err
	}
	version := regexp.MustCompile(`\d+\.\d+\.\d+`).Find(banner)
	return &FreeSWITCH{version: string(version), binary: path, client: client, modules: filepath.Dir(sofia), key: key}, nil
}

// cachedKey returns a key for DTLS. The lab has no use for one, but FreeSWITCH
// would spend most of each start on making its own.
var cachedKey = sync.OnceValues(func() ([]byte, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	path := filepath.Join(cache, "pum-sidecar", "freeswitch-dtls.pem")
	if text, err := os.ReadFile(path); err == nil && bytes.HasSuffix(text, []byte("KEY-----\n")) {
		return text, nil
	}
	key, err := rsa.GenerateKey(rand.Reader, 4096)
	if err != nil {
		return nil, err
	}
	text := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	return text, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, text, 0o600))
})

func (f *FreeSWITCH) String() string { return "FreeSWITCH " + f.version }

// Launch starts FreeSWITCH on dir/conf/freeswitch.xml, with all its state in
// dir, and returns once it takes calls. It must have mod_console.
func (f *FreeSWITCH) Launch(ctx context.Context, name, dir string) (*Process, error) {
	args := []string{"-nf", "-nonat", "-nonatmap", "-nocal", "-np", "-mod", f.modules}
	for _, use := range []string{"conf", "log", "db", "run", "storage", "sounds", "certs", "cache", "temp", "recordings", "scripts", "grammar", "htdocs"} {
		if err := os.MkdirAll(filepath.Join(dir, use), 0o700); err != nil {
			return nil, err
		}
		args = append(args, "-"+use, filepath.Join(dir, use))
	}
	if err := os.WriteFile(filepath.Join(dir, "certs", "dtls-srtp.pem"), f.key, 0o600); err != nil {
		return nil, err
	}
	// The console spins at the end of its input, so it gets a pipe whose other end it holds itself.
	input, neverWritten, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer input.Close()
	defer neverWritten.Close()
	// Its console does not flush.
	cmd := exec.Command("stdbuf", append([]string{"-oL", f.binary}, args...)...)
	cmd.Dir, cmd.Stdin, cmd.ExtraFiles = dir, input, []*os.File{neverWritten}
	// The event socket yields after each byte, which beside a busy test costs a time
	// slice. In a session of its own, as a daemon has, it is scheduled apart.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	process, err := StartProcess("FreeSWITCH at "+name, cmd)
	if err != nil {
		return nil, err
	}
	if _, err := process.WaitLine(ctx, 0, "FreeSWITCH Started"); err != nil {
		process.Kill()
		return nil, err
	}
	return process, nil
}

// Command runs an API command through the event socket at a port on loopback.
func (f *FreeSWITCH) Command(ctx context.Context, port, password, command string) (string, error) {
	output, err := exec.CommandContext(ctx, f.client, "-H", loopback, "-P", port, "-p", password, "-x", command).CombinedOutput()
	text := strings.TrimSpace(string(output))
	if err != nil || strings.HasPrefix(text, "-ERR") && text != "-ERR no reply" {
		return "", errors.Join(fmt.Errorf("fs_cli %s: %s", command, text), err)
	}
	return text, nil
}
