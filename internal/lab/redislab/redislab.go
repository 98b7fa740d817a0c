// Package redislab starts real Redis servers for tests.
package redislab

import (
	"bufio"
	"io"
	"net"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// Start runs a durable redis-server on a free loopback port until the test
// ends, and returns its URL. It fails the test if there is no redis-server.
func Start(t testing.TB) string {
	t.Helper()
	var output string
	// Someone else can take the port between our finding it and Redis binding it.
	for range 5 {
		address := freeAddress(t)
		ready, said := start(t, address)
		if ready {
			return "redis://" + address
		}
		output = said
	}
	t.Fatalf("redis-server did not start:\n%s", output)
	return ""
}

func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

func start(t testing.TB, address string) (ready bool, output string) {
	t.Helper()
	host, port, _ := strings.Cut(address, ":")
	server := exec.Command("redis-server", "--bind", host, "--port", port, "--dir", t.TempDir(),
		"--save", "", "--appendonly", "yes", "--appendfsync", "always")
	server.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	stdout, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatalf("start redis-server (Debian's package has the same name): %v", err)
	}
	t.Cleanup(func() {
		_ = server.Process.Kill() // it may have ended by itself
		_ = server.Wait()
	})
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if strings.Contains(lines.Text(), "Ready to accept connections") {
			go func() { _, _ = io.Copy(io.Discard, stdout) }()
			return true, ""
		}
		output += lines.Text() + "\n"
	}
	return false, output
}
