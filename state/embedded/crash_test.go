package embedded

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"

	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	victimVariable = "PUM_TEST_VICTIM"
	writers        = 8
)

func TestMain(m *testing.M) {
	if path := os.Getenv(victimVariable); path != "" {
		fmt.Fprintln(os.Stderr, writeUntilKilled(path))
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// writeUntilKilled has each writer count up a user and a desk together, and
// print each count that was acknowledged.
func writeUntilKilled(path string) error {
	store, err := Open(path)
	if err != nil {
		return err
	}
	failure := make(chan error)
	for writer := range writers {
		go func() {
			for id := strconv.Itoa(writer); ; {
				var count int
				if err := state.Update(context.Background(), store, func(tx *state.Tx) error {
					user, desk := state.Edit[state.User](tx, id), state.Edit[state.Desk](tx, id)
					count = user.Failures + 1
					user.Kind, user.Failures, user.Name = state.Person, count, strings.Repeat("x", count%9*1000)
					desk.Stale = &state.Staleness{Serial: uint64(count), Due: time.Unix(int64(count), 0)}
					return nil
				}); err != nil {
					failure <- err
					return
				}
				fmt.Println(writer, count)
			}
		}()
	}
	return <-failure
}

// killAfter returns each writer's last acknowledged count.
func killAfter(t *testing.T, path string, commits int) (acknowledged [writers]int) {
	victim := exec.Command(os.Args[0])
	victim.Env, victim.Stderr = append(os.Environ(), victimVariable+"="+path), os.Stderr
	victim.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	output, err := victim.StdoutPipe()
	check(t, err)
	check(t, victim.Start())
	for lines := bufio.NewScanner(output); lines.Scan(); {
		var writer, count int
		_, err := fmt.Sscan(lines.Text(), &writer, &count)
		check(t, err)
		acknowledged[writer] = count
		if commits--; commits == 0 {
			check(t, victim.Process.Kill())
		}
	}
	if err := victim.Wait(); commits > 0 {
		t.Fatalf("the writer ended by itself: %v", err)
	}
	return acknowledged
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestKillInMidWriteLeavesWholeCommits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state.db")
	for round := range 12 {
		acknowledged := killAfter(t, path, 1+13*round)
		store, err := Open(path)
		check(t, err)
		check(t, store.db.View(func(tx *bolt.Tx) error { return <-tx.Check() }))
		written := 0
		for writer, least := range acknowledged {
			user, err := state.Get[state.User](t.Context(), store, strconv.Itoa(writer))
			check(t, err)
			desk, err := state.Get[state.Desk](t.Context(), store, strconv.Itoa(writer))
			check(t, err)
			var twin int
			if desk.Stale != nil {
				twin, written = int(desk.Stale.Serial), written+1
			}
			if user.Failures < least || twin != user.Failures {
				t.Errorf("round %d: %d was acknowledged, and the records say %d and %d", round, least, user.Failures, twin)
			}
		}
		if due, err := store.Due(t.Context(), state.Desks, time.Now(), 99); err != nil || len(due) != written {
			t.Errorf("round %d: %d desks are due (%v), want %d", round, len(due), err, written)
		}
		check(t, store.Close())
	}
}
