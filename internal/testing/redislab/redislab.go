// Package redislab starts real Redis servers for tests: alone, behind
// Sentinels, or as a Cluster. All listen on loopback and end with the test.
package redislab

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

const patience = 90 * time.Second

// Start runs a durable redis-server and returns its URL. It fails the test if
// there is no redis-server.
func Start(t testing.TB) string {
	t.Helper()
	return "redis://" + StartServer(t).Address
}

// Server is one redis-server process, with data that outlives it.
type Server struct {
	Address string
	Dir     string

	t       testing.TB
	args    []string
	busPort string // a second port, for a Cluster's own traffic
	process *exec.Cmd
	ended   chan struct{}
}

// StartServer runs a durable redis-server with further lines of configuration.
// {host} and {port} in them stand for its own address, and {bus} for a second port.
func StartServer(t testing.TB, config ...string) *Server {
	t.Helper()
	return launch(t, nil, append([]string{`save ""`, "appendonly yes", "appendfsync always", "repl-diskless-sync-delay 0"}, config...))
}

// StartSentinel runs one Sentinel with the given configuration.
func StartSentinel(t testing.TB, config ...string) *Server {
	t.Helper()
	return launch(t, []string{"--sentinel"}, config)
}

func launch(t testing.TB, args, config []string) *Server {
	t.Helper()
	s := &Server{t: t, Dir: t.TempDir()}
	s.args = append([]string{filepath.Join(s.Dir, "redis.conf")}, args...)
	defer t.Cleanup(s.Kill) // after the reservations', so that it runs before them
	var err error
	for range 5 {
		host, port := "127.0.0.1", reservePort(t)
		s.busPort = reservePort(t)
		s.Address = net.JoinHostPort(host, port)
		lines := append([]string{"bind {host}", "port {port}", "dir " + strconv.Quote(s.Dir), "logfile redis.log"}, config...)
		text := strings.NewReplacer("{host}", host, "{port}", port, "{bus}", s.busPort).Replace(strings.Join(lines, "\n") + "\n")
		if err := os.WriteFile(s.args[0], []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if err = s.run(); err == nil {
			return s
		}
	}
	t.Fatal(err)
	return nil
}

// reservePort returns a port that stays free while its server is down: it is
// below those that kernels give to clients, and an abstract socket of the same
// name keeps the labs of other tests off it.
func reservePort(t testing.TB) string {
	t.Helper()
	var err error
	for range 100 {
		port := strconv.Itoa(10_000 + rand.IntN(6000))
		var reservation net.Listener
		if reservation, err = net.Listen("unix", "@redislab-"+port); err == nil {
			t.Cleanup(func() { reservation.Close() })
			return port
		}
	}
	t.Fatalf("reserve a port: %v", err)
	return ""
}

func (s *Server) run() error {
	_ = os.Remove(filepath.Join(s.Dir, "redis.log")) // there is none at the first start
	var said strings.Builder
	process, ended := exec.Command("redis-server", s.args...), make(chan struct{})
	process.SysProcAttr, process.Stderr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}, &said
	if err := process.Start(); err != nil {
		return fmt.Errorf("start redis-server (Debian's package has the same name): %w", err)
	}
	s.process, s.ended = process, ended
	go func() {
		_ = process.Wait()
		close(ended)
	}()
	for giveUp := time.After(patience); ; {
		if log := s.Log(); strings.Contains(log, "Ready to accept connections") || strings.Contains(log, "+monitor") {
			return nil
		}
		select {
		case <-ended:
			return fmt.Errorf("redis-server did not start:\n%s%s", s.Log(), &said)
		case <-giveUp:
			s.Kill()
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// Log returns what the server has logged since it was last started.
func (s *Server) Log() string {
	text, _ := os.ReadFile(filepath.Join(s.Dir, "redis.log")) // it may not be there yet
	return string(text)
}

// Kill ends the server as kill -9 does.
func (s *Server) Kill() {
	if s.process != nil {
		_ = s.process.Process.Kill() // it may have ended by itself
		<-s.ended
		s.process = nil
	}
}

// Restart starts the server again, on the same address and data, killing it first if it runs.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	if err := s.run(); err != nil {
		s.t.Fatal(err)
	}
}

// Freeze stops the server with SIGSTOP, and returns once it stands still.
func (s *Server) Freeze() {
	s.t.Helper()
	s.signal(syscall.SIGSTOP)
	Await(s.t, "the server stands still", func() bool {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", s.process.Process.Pid))
		return strings.Contains(string(stat), ") T ")
	})
}

// Thaw lets a frozen server go on.
func (s *Server) Thaw() { s.signal(syscall.SIGCONT) }

func (s *Server) signal(signal os.Signal) {
	s.t.Helper()
	if err := s.process.Process.Signal(signal); err != nil {
		s.t.Fatal(err)
	}
}

// Do runs a command as the default user, and fails the test if Redis refuses it.
func (s *Server) Do(command ...any) any {
	s.t.Helper()
	answer, err := s.try(patience, command...)
	if err != nil {
		s.t.Fatalf("%s: %v: %v", s.Address, command[0], err)
	}
	return answer
}

func (s *Server) try(timeout time.Duration, command ...any) (any, error) {
	if s.process == nil {
		return nil, os.ErrProcessDone
	}
	client := goredis.NewClient(&goredis.Options{Addr: s.Address, Protocol: 2, DisableIdentity: true, MaxRetries: -1, ReadTimeout: timeout})
	defer client.Close()
	return client.Do(context.Background(), command...).Result()
}

// says returns the answer as text, and nothing if the server is dead or frozen.
func (s *Server) says(command ...any) string {
	if answer, err := s.try(time.Second, command...); err == nil {
		return fmt.Sprint(answer)
	}
	return ""
}

// Await polls for a condition that raises no event, and fails the test if it never holds.
func Await(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for giveUp := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(giveUp) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}
