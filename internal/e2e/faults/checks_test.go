package faults

import (
	"context"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const agreementLimit = 30 * time.Second

// desks lists the desks of each user in some sites' lists of sessions.
func desks(ctx context.Context, path string, sites ...*site) (map[string]string, error) {
	found := map[string]string{}
	for _, s := range sites {
		err := api.Each(ctx, s.clients[0], path, url.Values{"limit": {"1000"}}, func(session api.Session) error {
			found[session.User] = strings.TrimSpace(found[session.User] + " " + session.Desk)
			return nil
		})
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// awaitAgreement returns where each user is, and how long after a time the sites were seen to agree.
func (r *rig) awaitAgreement(since time.Time) (home map[string]string, took time.Duration) {
	r.Helper()
	ctx := r.soon()
	r.must(testbed.Eventually(ctx, func() error {
		visited, err := desks(ctx, "/v1/visitors", r.berlin, r.paris)
		if err == nil {
			home, err = desks(ctx, "/v1/sessions", r.berlin)
		}
		if err != nil || maps.Equal(home, visited) {
			return err
		}
		agreed := maps.Clone(home)
		maps.DeleteFunc(home, func(user, desk string) bool { return visited[user] == desk })
		maps.DeleteFunc(visited, func(user, desk string) bool { return agreed[user] == desk })
		time.Sleep(250 * time.Millisecond) // listing every session more often would slow the audit down
		return fmt.Errorf("home has %v, and the visited sites %v", home, visited)
	}))
	if took = time.Since(since); took > agreementLimit {
		r.Errorf("home and visited sites agreed only after %v", took)
	}
	return home, took
}

// outage is the time from a fault until every node is ready again.
type outage struct{ began, over time.Time }

func (w outage) touches(o op) bool { return o.ended.After(w.began) && o.began.Before(w.over) }

var cachedCall = regexp.MustCompile(`^time=(\S+) .*msg=call .* number=(\d+) .*the store is away, and this was the answer`)

// markCachedCalls takes the nodes' word for which calls they routed from the cache.
func (t *traffic) markCachedCalls() {
	for _, line := range t.berlin.logs() {
		match := cachedCall.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		at, err := time.Parse(time.RFC3339, match[1])
		t.must(err)
		for i, o := range t.ops {
			if o.kind == call && o.user == match[2] && !at.Before(o.began.Truncate(time.Millisecond)) && at.Before(o.ended) {
				t.ops[i].cached = true
			}
		}
	}
}

// withoutHome is a call that paris may have routed by its own records, since home could not be asked.
func (t *traffic) withoutHome(o op, w outage) bool {
	return o.kind == call && o.err == nil && !o.cached && o.fromParis && o.desk[0] == '2' && t.fault.hidesHome && w.touches(o)
}

func (t *traffic) checkRequests(w outage, home map[string]string) {
	t.Helper()
	for _, o := range t.ops {
		excused := w.touches(o) && (t.fault.hidesHome || t.fault.killsSwitch)
		switch {
		case o.stranded && (!t.fault.killsSwitch || !excused): // a dead switch tells no phone
			t.Errorf("a call was stranded: %v", o)
		case o.kind == call && o.err != nil && !excused && !o.unsettled:
			t.Errorf("a call did not reach its desk: %v", o)
		case o.cached && !t.fault.hidesHome:
			t.Errorf("the cache answered while Redis was healthy: %v", o)
		case o.kind == arrival && o.err == nil && home[o.user] != o.desk:
			t.Errorf("an acknowledged log-in was lost, and the user is at %q: %v", home[o.user], o)
		case o.err != nil && t.fault.lossless:
			t.Errorf("a request failed: %v", o)
		}
	}
}

// checkHistory returns how many ops it has checked, and for how many users Redis took back what had been seen.
func (t *traffic) checkHistory(w outage, home map[string]string) (checked, rolledBack int) {
	t.Helper()
	for user, start := range t.start {
		ops := slices.DeleteFunc(slices.Clone(t.ops), func(o op) bool {
			return o.user != user || o.kind != login && o.err != nil || o.cached || t.withoutHome(o, w)
		})
		ops = append(ops, op{kind: lookUp, user: user, desk: home[user], began: time.Now(), ended: time.Now()})
		checked += len(ops)
		ok, misfit := linearizable(start, false, ops)
		if !ok && t.fault.rollsBack {
			rolledBack++
			ok, misfit = linearizable(start, true, ops)
		}
		if !ok {
			t.Errorf("the history is not linearizable at: %v\n%s", misfit, t.latest(user, misfit.ended))
		}
	}
	return checked, rolledBack
}

// latest describes a user's last log-ins and calls that began before a time.
func (t *traffic) latest(user string, before time.Time) string {
	var lines []string
	for _, o := range t.ops {
		if o.user == user && o.kind != lookUp && o.began.Before(before) {
			lines = append(lines, o.String())
		}
	}
	return strings.Join(lines[max(0, len(lines)-8):], "\n")
}
