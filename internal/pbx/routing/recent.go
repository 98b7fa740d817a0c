package routing

import (
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	// maxCachedAge is the age of the oldest answer that routes a call while the store is away.
	maxCachedAge = 15 * time.Minute
	// maxCachedRoutes is how many answers a node keeps for that.
	maxCachedRoutes = 20_000
)

// recentRoutes holds the latest route to each number. It drops the older of
// its two halves whole, which costs a call nothing.
type recentRoutes struct {
	mu         sync.Mutex
	young, old map[string]recentRoute
}

type recentRoute struct {
	way          connectors.Way
	target, peer string
	apdus        []qsig.APDU
	user         connectors.Party
	at           time.Time
}

func (r *recentRoutes) remember(number string, v connectors.Verdict) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.young == nil || len(r.young) >= maxCachedRoutes/2 {
		r.young, r.old = map[string]recentRoute{}, r.young
	}
	delete(r.old, number)
	r.young[number] = recentRoute{v.Way, v.Target, v.Peer, v.APDUs, v.User, time.Now()}
}

func (r *recentRoutes) forget(number string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.young, number)
	delete(r.old, number)
}

func (r *recentRoutes) recall(number string) (connectors.Verdict, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	route, ok := r.young[number]
	if !ok {
		route = r.old[number]
	}
	age := time.Since(route.at)
	return connectors.Verdict{
		Action: connectors.Route, Way: route.way, Target: route.target, Peer: route.peer, APDUs: route.apdus,
		User: route.user, Cached: true,
		Reason: "the store is away, and this was the answer " + age.Round(time.Second).String() + " ago",
	}, age <= maxCachedAge
}
