//go:build dahdi

package pri

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// An arm is one Asterisk with both ends of a loop, and what became of its calls.
type arm struct {
	*guestAsterisk
	name          string
	placed, clean int
	setUp         []time.Duration // of the answered calls
}

// TestStarvedCPU compares calls with and without the shim, in one guest and in alternating turns.
func TestStarvedCPU(t *testing.T) {
	inGuest(t, func(t *testing.T) {
		const rounds = 6
		near, far := newProcess(t, guestSidecar, 1, asteriskUser), newProcess(t, guestSidecar, 2, asteriskUser)
		loop := func(span int) map[string]string {
			return map[string]string{"chan_dahdi.conf": spanConfig(t, span) + spanConfig(t, span+1, "[channels]", "", "group = 1", "group = 2", "from-span", "receiver")}
		}
		with, without := startAsterisk(t, 1, loop(1), near.socket, far.socket), startAsterisk(t, 2, loop(3))
		for _, a := range []*guestAsterisk{with, without} {
			a.await(t, "Asterisk Ready")
			a.await(t, "D-Channel on span")
			a.await(t, "D-Channel on span")
			(&arm{guestAsterisk: a}).probe(t) // to warm up
		}
		near.await(t, `msg="link up"`)
		far.await(t, `msg="link up"`)

		for _, busy := range []int{0, 6, 24} {
			stop := starve(t, busy)
			arms := []*arm{{guestAsterisk: with, name: "shim"}, {guestAsterisk: without, name: "control"}}
			stalls := len(with.with("no verdict in time"))
			for round := range rounds {
				arms[round%2].probe(t)
				arms[1-round%2].probe(t)
			}
			stop()
			for _, a := range arms {
				slices.Sort(a.setUp)
				report := fmt.Sprintf("%2d busy loops, %-7s: %d placed, %d answered, %d clean", busy, a.name, a.placed, len(a.setUp), a.clean)
				if len(a.setUp) == 0 {
					t.Fatal(report)
				}
				t.Logf("%s; set-up median %v, longest %v", report, a.setUp[len(a.setUp)/2].Round(time.Millisecond), slices.Max(a.setUp).Round(time.Millisecond))
			}
			t.Logf("%2d busy loops: %d stalls", busy, len(with.with("no verdict in time"))-stalls)
			if lost := len(arms[1].setUp) - len(arms[0].setUp); lost > rounds/4 {
				t.Errorf("%d fewer calls were answered with the shim", lost)
			}
		}
	})
}

// A busy loop of plain arithmetic costs the emulator a fraction of what a shell's would.
func init() {
	if os.Getenv("PUM_BUSY") == "" {
		return
	}
	for a, b := 1, 2; a|b != 0; {
		a, b = a+b, a^b<<1
		a, b = a+b, a^b<<1
		a, b = a+b, a^b<<1
		a, b = a+b, a^b<<1
		a, b = a+b, a^b<<1
		a, b = a+b|1, a^b<<1
	}
}

func starve(t *testing.T, loops int) (stop func()) {
	var busy []*exec.Cmd
	for range loops {
		cmd := exec.CommandContext(t.Context(), os.Args[0])
		cmd.Env = []string{"PUM_BUSY=1", "GODEBUG=asyncpreemptoff=1"}
		must(t, cmd.Start())
		busy = append(busy, cmd)
	}
	return func() {
		for _, cmd := range busy {
			must(t, cmd.Process.Kill())
			_ = cmd.Wait() // it was killed
		}
	}
}

var lastProbe = 10000

// probe places four calls at once, and waits until they are over.
func (a *arm) probe(t *testing.T) {
	started := map[int]time.Time{}
	for range 4 {
		lastProbe++
		started[lastProbe] = time.Now()
		a.request(t, http.MethodPost, fmt.Sprintf("/channels?endpoint=DAHDI/g1/%d&context=sender&extension=%[1]d&timeout=20", lastProbe), new(any))
	}
	for a.channels(t, "", 0) != nil {
		time.Sleep(2 * time.Second) // asking is a load too
	}
	for number, start := range started {
		a.placed++
		if at, ok := a.when(fmt.Sprintf("probe %d answered", number)); ok {
			a.setUp = append(a.setUp, at.Sub(start))
		}
		if _, ok := a.when(fmt.Sprintf("probe %d heard (1234567890)", number)); ok {
			a.clean++
		}
	}
}

// when returns the time at which the first line with text came.
func (s *transcript) when(text string) (time.Time, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.lines, func(line string) bool { return strings.Contains(line, text) }); i >= 0 {
		return s.times[i], true
	}
	return time.Time{}, false
}
