package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"
)

// The first users sit at the switch's own desks, and are the ones who are called.
const seated = 50

func homeDesk(i int) string { return strconv.Itoa(3000 + i) }

func homeDesks() (desks []string) {
	for i := range seated {
		desks = append(desks, homeDesk(i))
	}
	return desks
}

// A way is a dialled prefix that chooses how the switch finds a user's desk.
type way string

const (
	bySidecar  way = "71"
	byConstant way = "72" // the same hook, answered without a look-up
	byTable    way = "73" // AstDB or mod_hash
	byNumber   way = "74" // the desk follows from the user's number
	byFilling  way = "75" // byNumber, which also fills the table
	byStasis   way = "76" // byNumber after the least that ARI can do: one visit to an app, and one request
)

var errCallFailed = errors.New("a call failed")

// An exchange is a switch with a node on Redis, an outside caller and answering desks.
type exchange struct {
	rig                             *rig
	site                            *site
	sipPort, callerPort, calleePort int
	clear                           func(context.Context) error // ends whatever calls an overload has left
	switchPID, placed               int
}

func (r *rig) newExchange() (*exchange, error) {
	ports, err := freePorts(3)
	return &exchange{rig: r, sipPort: ports[0], callerPort: ports[1], calleePort: ports[2]}, err
}

// open adds the phones and the node to a running switch, and warms all up.
func (x *exchange) open(ctx context.Context, section string) (err error) {
	r := x.rig
	if err := r.startCallee(ctx, x.calleePort); err != nil {
		return err
	}
	if err := r.register(ctx, loopback(x.sipPort), loopback(x.calleePort), homeDesks(), seated); err != nil {
		return err
	}
	if x.site, err = r.startSite(ctx, siteConfig{name: "node", onRedis: true, users: r.users, section: section}); err != nil {
		return err
	}
	x.site.peer.first = seated
	for i := range seated {
		if _, err := x.site.Command(ctx, "login", userNumber(i), homeDesk(i)); err != nil {
			return err
		}
	}
	if _, err := x.place(ctx, seated/2, 4*time.Second, byFilling, bySidecar); err != nil {
		return err
	}
	return x.site.profile(ctx)
}

type call struct {
	caller string
	way    way
	user   int
}

// place calls the seated users in turn, each in all the ways in a random order,
// and returns each way's set-up times in ms.
func (x *exchange) place(ctx context.Context, perSecond int, length time.Duration, ways ...way) (map[way][]float64, error) {
	var calls []call
	var lines []string
	for turn := range max(1, int(float64(perSecond)*length.Seconds())/len(ways)) {
		for _, i := range rand.Perm(len(ways)) {
			x.placed++
			c := call{strconv.Itoa(500_000_000 + x.placed), ways[i], turn % seated}
			calls, lines = append(calls, c), append(lines, c.caller+";"+string(c.way)+userNumber(c.user))
		}
	}
	return timeCalls(func() error { return x.rig.dial(ctx, x.sipPort, x.callerPort, perSecond, 0, lines) },
		func(invites []invite) (map[way][]float64, error) { return setupTimes(calls, invites, x.sipPort) })
}

// timeCalls gives read the INVITEs that dial has caused.
func timeCalls[T any](dial func() error, read func([]invite) (T, error)) (times T, err error) {
	invites, failure, err := capture(dial)
	if err != nil {
		return times, err
	}
	times, err = read(invites)
	if failure != nil {
		err = errors.Join(err, fmt.Errorf("%w: %w", errCallFailed, failure))
	}
	return times, err
}

// setupTimes pairs each call's first INVITE to the switch with the first from it.
// Every call must have rung its user's desk, and no other.
func setupTimes(calls []call, invites []invite, switchPort int) (times map[way][]float64, err error) {
	byCaller := map[string][]invite{}
	for _, i := range invites {
		byCaller[i.from] = append(byCaller[i.from], i)
	}
	times = map[way][]float64{}
	for _, c := range calls {
		var in, out time.Time
		for _, i := range byCaller[c.caller] {
			switch {
			case i.port == switchPort && in.IsZero():
				in = i.at
			case i.port == switchPort:
			case i.to == c.caller: // a re-INVITE to the caller
			case i.to != homeDesk(c.user):
				return nil, fmt.Errorf("%w: a call for %s rang %s, and not %s", errWrongAnswer, userNumber(c.user), i.to, homeDesk(c.user))
			case out.IsZero():
				out = i.at
			}
		}
		if in.IsZero() || out.IsZero() {
			err = fmt.Errorf("%w: %s%s rang no desk", errCallFailed, c.way, userNumber(c.user))
			continue
		}
		times[c.way] = append(times[c.way], milliseconds(out.Sub(in)))
	}
	return times, err
}
