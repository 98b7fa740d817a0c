package faults

import (
	"fmt"
	"os"
	"strings"
	"time"
)

func seconds(d time.Duration) string { return fmt.Sprintf("%.2f s", max(d, 0).Seconds()) }

func loadAverage() string {
	text, _ := os.ReadFile("/proc/loadavg") // it only labels the figures
	minute, _, _ := strings.Cut(string(text), " ")
	return minute
}

// describe says how one kind of request fared. It has recovered with the first
// success that began after the last failure did.
func (t *traffic) describe(k kind, since time.Time) string {
	var total, failed, cached, redialled int
	var lastFailure time.Time
	var slowest time.Duration
	for _, o := range t.ops {
		if o.kind != k {
			continue
		}
		total++
		if o.cached {
			cached++
		}
		if o.redialled && o.err == nil {
			redialled++
		}
		if o.err == nil {
			slowest = max(slowest, o.ended.Sub(o.began))
		} else if failed++; o.began.After(lastFailure) {
			lastFailure = o.began
		}
	}
	text := fmt.Sprintf("%-18s %4d, slowest %s, %d failed", k+"s:", total, seconds(slowest), failed)
	for _, o := range t.ops {
		if failed > 0 && o.kind == k && o.err == nil && o.began.After(lastFailure) {
			text += ", recovered after " + seconds(o.ended.Sub(since))
			break
		}
	}
	if cached > 0 {
		text += fmt.Sprintf(", %d from the cache", cached)
	}
	if redialled > 0 {
		text += fmt.Sprintf(", %d dialled twice", redialled)
	}
	return text
}

func (t *traffic) report(w outage, ended time.Time, agreed time.Duration, checked, rolledBack int) {
	since, from := w.began, "start"
	if t.fault.lasts {
		since, from = ended, "end"
	}
	lines := []string{fmt.Sprintf("the fault took %s, at a load average of %s; recovery counts from its %s", seconds(ended.Sub(w.began)), loadAverage(), from)}
	for _, k := range []kind{arrival, login, lookUp, call} {
		lines = append(lines, t.describe(k, since))
	}
	var withoutHome, unsettled, cut int
	for _, o := range t.ops {
		switch {
		case t.withoutHome(o, w):
			withoutHome++
		case o.stranded:
			cut++
		case o.kind == call && o.err != nil && o.unsettled:
			unsettled++
		}
	}
	lines = append(lines,
		fmt.Sprintf("of the calls, %d failed after their user's log-in had, %d died with the switch, and %d rang in paris without home's word", unsettled, cut, withoutHome),
		fmt.Sprintf("porcupine checked %d ops; Redis took back a failed log-in that had been seen for %d users", checked, rolledBack),
		"the sites agreed "+seconds(agreed)+" after the fault's end, at the latest")
	t.Log(strings.Join(lines, "\n"))
}
