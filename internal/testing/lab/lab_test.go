package lab

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestMain(m *testing.M) { os.Exit(Isolate(m.Run)) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestIsolateLeavesOnlyLoopback(t *testing.T) {
	listener, err := net.Listen("tcp", address(0))
	check(t, err)
	defer listener.Close()
	conn, err := net.Dial("tcp", listener.Addr().String())
	check(t, err)
	conn.Close()

	addresses, err := net.InterfaceAddrs()
	check(t, err)
	for _, a := range addresses {
		if os.Getenv(isolatedMark) != "" && !a.(*net.IPNet).IP.IsLoopback() {
			t.Errorf("the namespace has the address %v", a)
		}
	}
}

func TestAFreePortIsFreeWhileChildrenStart(t *testing.T) {
	var starting sync.WaitGroup
	var finished atomic.Bool
	defer starting.Wait()
	starting.Go(func() {
		defer finished.Store(true)
		for range 200 {
			if err := exec.Command("true").Run(); err != nil {
				t.Error(err)
			}
		}
	})
	for !finished.Load() {
		free, err := FreeAddress()
		check(t, err)
		socket, err := net.ListenPacket("udp", free)
		check(t, err)
		socket.Close()
	}
}

func TestUnreadDatagramsAreSeen(t *testing.T) {
	socket, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.ParseIP(loopback)})
	check(t, err)
	defer socket.Close()
	self := socket.LocalAddr().(*net.UDPAddr).AddrPort()
	_, err = socket.WriteToUDPAddrPort([]byte("key"), self)
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	check(t, poll(ctx, time.Millisecond, func() error {
		if !hasUnread(self.Port()) {
			return errors.New("no datagram is seen")
		}
		return nil
	}))
	_, err = socket.Read(make([]byte, 8))
	if check(t, err); hasUnread(self.Port()) {
		t.Error("the datagram is still seen after it was read")
	}
}

func TestProcess(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	cmd := exec.Command("sh", "-c", `trap 'echo leaving; exit 3' TERM; echo one >&2; echo two; read never`)
	_, err := cmd.StdinPipe()
	check(t, err)
	p, err := StartProcess("shell", cmd)
	check(t, err)
	defer p.Kill()

	if line, err := p.WaitLine(ctx, 1, "one|two"); line != "two" {
		t.Fatalf("got %q, %v; want the second line", line, err)
	}
	check(t, p.Freeze(ctx))
	if exit, ok := errors.AsType[*exec.ExitError](p.Stop(ctx)); !ok || exit.ExitCode() != 3 {
		t.Errorf("a frozen process should stop through its trap, got %v", exit)
	}
	if _, err := p.WaitLine(ctx, 0, "three"); err == nil || ctx.Err() != nil || !strings.Contains(err.Error(), "leaving") {
		t.Errorf("waiting on an ended process should fail at once with its last lines, got %v", err)
	}
}

func TestLockExcludes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cache", "lock")
	unlock, err := lock(t.Context(), path)
	check(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := lock(ended, path); err == nil {
		t.Fatal("the lock was taken twice")
	}
	unlock()
	unlock, err = lock(t.Context(), path)
	check(t, err)
	unlock()
}

func TestExtractKeepsWhatAsteriskNeeds(t *testing.T) {
	kept := map[string]bool{"./usr/lib/libx.so.1": true, "./usr/sbin/asterisk": true, "./usr/share/doc/x": false}
	var archive bytes.Buffer
	writer := tar.NewWriter(&archive)
	for name := range kept {
		check(t, writer.WriteHeader(&tar.Header{Name: name, Mode: 0o755}))
	}
	check(t, writer.Close())
	root, err := os.OpenRoot(t.TempDir())
	check(t, err)
	defer root.Close()
	check(t, extract(tar.NewReader(&archive), root))
	for name, want := range kept {
		if got := exists(filepath.Join(root.Name(), name)); got != want {
			t.Errorf("%s: kept is %v, want %v", name, got, want)
		}
	}
}

func TestUnknownVersionIsRefused(t *testing.T) {
	t.Setenv("PUM_LAB_ASTERISK", "18")
	if _, err := FindAsterisk(t.Context(), io.Discard); err == nil || !strings.Contains(err.Error(), "22 or 16") {
		t.Errorf("got %v", err)
	}
}
