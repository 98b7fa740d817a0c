package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// patience bounds a wait for something that should take a moment.
const patience = time.Minute

// A rig holds one row's files, processes and results.
type rig struct {
	options
	result
	work     string
	cleanups []func()
}

func (r *rig) run(ctx context.Context, row row) (err error) {
	if r.work, err = os.MkdirTemp(r.dir, "pum-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(r.work)
	var disk unix.Statfs_t
	if err := unix.Statfs(r.work, &disk); err != nil || disk.Type == unix.TMPFS_MAGIC {
		return errors.Join(err, fmt.Errorf("%s is not on a disk, so no write there is durable: choose another with -dir", r.dir))
	}
	ctx, cancel := context.WithCancel(ctx)
	defer func() {
		cancel()
		for _, cleanup := range slices.Backward(r.cleanups) {
			cleanup()
		}
	}()
	return row.measure(ctx, r)
}

func (r *rig) atEnd(cleanup func()) { r.cleanups = append(r.cleanups, cleanup) }

func (r *rig) path(name string) string { return filepath.Join(r.work, name) }

func (r *rig) write(name, text string) error { return os.WriteFile(r.path(name), []byte(text), 0o600) }

// start runs a program until the row ends.
func (r *rig) start(name string, command ...string) (*lab.Process, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir = r.work
	process, err := lab.StartProcess(name, cmd)
	if err == nil {
		r.atEnd(process.Kill)
	}
	return process, err
}

// startUntil is start, and waits for a line of output.
func (r *rig) startUntil(ctx context.Context, line, name string, command ...string) (*lab.Process, error) {
	process, err := r.start(name, command...)
	if err == nil {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_, err = process.WaitLine(ctx, 0, line)
	}
	return process, err
}

// output runs a program to its end.
func (r *rig) output(ctx context.Context, command ...string) (string, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = r.work
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w: %s", command[0], err, ending(bytes.TrimPrefix(exit.Stderr, []byte(sippGreeting))))
	}
	return strings.TrimSpace(string(out)), err
}

func ending(text []byte) []byte { return text[max(0, len(text)-1500):] }

func freePorts(count int) (ports []int, err error) {
	for range count {
		port, failure := lab.FreePort()
		ports, err = append(ports, port), errors.Join(err, failure)
	}
	return ports, err
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

// race alternates sides whose turns each yield one rate, and returns each one's median.
func (r *rig) race(sides ...side) (medians []float64, err error) {
	rates, err := alternate(r.rounds, sides...)
	for i, turns := range rates {
		medians, r.Series = append(medians, median(turns)), append(r.Series, series{sides[i].name, turns})
	}
	return medians, err
}

// counted makes a side of a program that takes a count and not a time. A first
// run warms it up, and each run tells how much the next must do to fill a turn.
func (r *rig) counted(name string, perSecond func(count int) (float64, error)) (side, error) {
	rate, err := perSecond(r.users)
	return side{name, func() (_ []float64, err error) {
		rate, err = perSecond(max(inFlight, int(rate*r.turn.Seconds())))
		return []float64{rate}, err
	}}, err
}
