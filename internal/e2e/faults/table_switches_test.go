//go:build faults

package faults

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// heldUpLimit allows for the second that a log-in waits for a switch which has only just stopped answering.
const heldUpLimit = 2 * time.Second

// Both of berlin's nodes serve a spare switch too, which is away while people move.
func TestASwitchCatchesUpWithTheOther(t *testing.T) {
	o := newOffices(t)
	spare := o.addSpare()
	for _, f := range []struct {
		name                string
		takeAway, bringBack func() error
	}{
		{"frozen", func() error { return spare.Process.Freeze(o.soon()) }, spare.Process.Thaw},
		{"killed", func() error { spare.Process.Kill(); return nil }, func() error { return spare.Restart(o.soon()) }},
	} {
		o.step(t, f.name, func() {
			stopCalls, stopCrowd := o.startCalls(), o.startCrowd()
			o.must(f.takeAway())
			o.moveUntilLagShows()
			stopCrowd()
			o.must(f.bringBack())
			o.awaitTable(spare, o.berlin.clients[0], mendLimit)
			o.awaitReady()
			o.must(testbed.Eventually(o.soon(), func() error {
				if lag := o.lagOf(o.berlin.clients[0], "spare"); lag > 0 {
					return fmt.Errorf("the spare still lags by %v s", lag)
				}
				return nil
			}))
			stopCalls()

			caller, desk := o.mover.caller.User, o.mover.phone().User
			through := route{
				caller: caller, from: o.phoneAt(spare, caller), user: o.mover.user, to: o.phoneAt(spare, desk),
			}
			o.must(through.ring(o.soon()))
		})
	}
}

// addSpare gives berlin's nodes a second adopted switch with the same phones.
func (o *offices) addSpare() *office.Office {
	pair := o.startPair()
	pair.Paris.Stop()
	spare := pair.Berlin
	text, err := os.ReadFile(spare.Node.ConfigFile())
	o.must(err)
	_, section, _ := strings.Cut(string(text), "[[asterisk]]\n")
	section = strings.Replace(section, `"ari.secret"`, strconv.Quote(spare.Node.Dir+"/ari.secret"), 1)
	for i, node := range o.berlin.Nodes {
		added := fmt.Sprintf("[[asterisk]]\nname = \"spare\"\napp = \"node%d\"\n%s\n", i, section)
		o.configure(node, "[[asterisk]]\n", added+"[[asterisk]]\n")
		o.must(node.Process.Stop(o.soon()))
		o.restart(node)
	}
	o.awaitReady()
	o.awaitTable(spare, o.berlin.clients[0], mendLimit)
	return spare
}

// moveUntilLagShows checks that log-ins go on, and that the health and the metric blame the spare alone.
func (o *offices) moveUntilLagShows() {
	node, began := o.berlin.clients[0], time.Now()
	var times []time.Duration
	o.must(testbed.Eventually(o.soon(), func() error {
		asked := time.Now()
		o.move(node)
		times = append(times, time.Since(asked))
		o.reachMover()
		var health api.Health
		o.must(o.berlin.Nodes[0].Get(o.soon(), "/readyz", &health))
		tables := slices.DeleteFunc(health.Parts, func(p api.Part) bool { return p.Kind != "table" })
		if health.Status != "degraded" || len(tables) != 1 || tables[0].Name != "spare" || tables[0].Up {
			return fmt.Errorf("the node is %s, with the tables %+v", health.Status, tables)
		}
		return nil
	}))
	o.Logf("the health showed it after %s; the slowest of %d log-ins took %s",
		seconds(time.Since(began)), len(times), seconds(slices.Max(times)))
	if slices.Max(times) > heldUpLimit {
		o.Errorf("a log-in has %v", heldUpLimit)
	}
	if spare, first := o.lagOf(node, "spare"), o.lagOf(node, "asterisk"); spare < 5 || first > 1 {
		o.Errorf("pum_table_lag_seconds is %v for the spare, and %v for the other", spare, first)
	}
}

func (o *offices) lagOf(node *api.Client, name string) float64 {
	o.Helper()
	body, err := node.Stream(o.soon(), "GET /metrics", nil, nil)
	o.must(err)
	defer body.Close()
	text, err := io.ReadAll(body)
	o.must(err)
	match := regexp.MustCompile(`(?m)^pum_table_lag_seconds\{.*switch="` + name + `".*\} (\S+)`).FindSubmatch(text)
	if match == nil {
		o.Fatalf("there is no pum_table_lag_seconds for %s", name)
	}
	lag, err := strconv.ParseFloat(string(match[1]), 64)
	o.must(err)
	return lag
}
