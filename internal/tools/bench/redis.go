package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// A redis is a server that flushes each write before it answers.
type redis struct {
	rig  *rig
	port string
	pid  int
}

func (r *rig) startRedis(ctx context.Context) (*redis, error) {
	ports, err := freePorts(1)
	if err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(r.work, "redis-")
	if err != nil {
		return nil, err
	}
	s := &redis{rig: r, port: strconv.Itoa(ports[0])}
	process, err := r.startUntil(ctx, "Ready to accept connections", "Redis", "redis-server",
		"--bind", "127.0.0.1", "--port", s.port, "--dir", dir, "--save", "", "--appendonly", "yes", "--appendfsync", "always")
	if err != nil {
		return nil, err
	}
	s.pid = process.PID()
	return s, nil
}

func (s *redis) info(ctx context.Context, field string) (float64, error) {
	out, err := s.rig.output(ctx, "redis-cli", "-p", s.port, "info")
	if err != nil {
		return 0, err
	}
	return numberAfter(out, field+":")
}

// benchmark is redis-benchmark for one command, on as many keys as a site has users.
func (s *redis) benchmark(ctx context.Context, command string) (side, error) {
	return s.rig.counted("redis-benchmark "+command, func(count int) (float64, error) {
		out, err := s.rig.output(ctx, "redis-benchmark", "-h", "127.0.0.1", "-p", s.port, "--csv", "-t", command,
			"-c", strconv.Itoa(inFlight), "-n", strconv.Itoa(max(count, 5000)), "-r", strconv.Itoa(s.rig.users))
		if err != nil {
			return 0, err
		}
		return numberAfter(strings.ReplaceAll(out, `"`, ""), command+",")
	})
}

// numberAfter reads the number in the line that starts with prefix.
func numberAfter(text, prefix string) (float64, error) {
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(prefix) + `([0-9][0-9.e+]*)`).FindStringSubmatch(text)
	if match == nil {
		return 0, fmt.Errorf("there is no number after %q in: %s", prefix, ending([]byte(text)))
	}
	return strconv.ParseFloat(match[1], 64)
}

// waitQuiet waits for the end of any rewriting of the log, which a bulk load brings on.
func (s *redis) waitQuiet(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return testbed.Eventually(ctx, func() error {
		busy, err := s.info(ctx, "aof_rewrite_in_progress")
		if busy != 0 {
			return errors.New("the Redis server is still rewriting its log")
		}
		return err
	})
}
