//go:build freeswitch

package freeswitch_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// A seat is a user and the phone at which they are logged in.
type seat struct {
	user  string
	phone *lab.Phone
	busy  sync.Mutex
}

// TestFiveHundredCalls has two real nodes on Redis at one site, and one at the other.
// It is not parallel, so that no other switch starts beside it.
func TestFiveHundredCalls(t *testing.T) {
	const calls, every, usersAtEachSite = 500, 100 * time.Millisecond, 20
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	b := &bench{T: t, ctx: ctx}
	network, err := testbed.Start(ctx, testbed.Config{Dir: t.TempDir(), Size: usersAtEachSite + 1, Sites: []testbed.SiteConfig{
		{Name: "berlin", Kind: installation, Nodes: 2, State: fmt.Sprintf("redis = %q", redislab.Start(t))},
		{Name: "paris", Kind: installation},
	}})
	b.must(err)
	t.Cleanup(network.Stop)
	plugIn := func(site *testbed.Site, n int) *lab.Phone {
		phone, err := lab.NewPhone(ctx, site.PBX.Address(), site.Desk(n))
		b.must(err)
		t.Cleanup(phone.Close)
		return phone
	}

	// Every other user is away from home.
	var seats []*seat
	var callers []*lab.Phone
	for h, home := range network.Sites {
		callers = append(callers, plugIn(home, usersAtEachSite+1))
		for n := 1; n <= usersAtEachSite; n++ {
			visited := network.Sites[(h+n)%2]
			_, err := home.Nodes[0].Command(ctx, "user", "add", home.User(n), "--pin", "7391")
			b.must(err)
			_, err = visited.Nodes[0].Command(ctx, "login", home.User(n), visited.Desk(n), "--pin", "7391")
			b.must(err)
			seats = append(seats, &seat{user: home.User(n), phone: plugIn(visited, n)})
		}
	}

	delays, began := make([]time.Duration, calls), time.Now()
	var running sync.WaitGroup
	for i := range calls {
		time.Sleep(time.Until(began.Add(time.Duration(i) * every)))
		running.Go(func() {
			var err error
			if delays[i], err = seats[i%len(seats)].call(ctx, callers[i/len(seats)%2]); err != nil {
				t.Errorf("call %d: %v", i, err)
			}
		})
	}
	running.Wait()
	took := time.Since(began)
	b.must(network.WaitIdle(ctx))
	rings := callers[0].Rings() + callers[1].Rings()
	for _, s := range seats {
		rings += s.phone.Rings()
	}
	want(b, "the number of rings", rings, calls)
	slices.Sort(delays)
	t.Logf("%d calls in %v; from dialling to ringing: median %v, 99th percentile %v", calls, took, delays[calls/2], delays[calls*99/100])
}

// call completes one call to the user, and returns how long their desk took to ring.
func (s *seat) call(ctx context.Context, caller *lab.Phone) (time.Duration, error) {
	s.busy.Lock()
	defer s.busy.Unlock()
	dialled := time.Now()
	call, err := caller.Dial(s.user)
	if err != nil {
		return 0, err
	}
	received, err := s.phone.WaitRingOf(ctx, call)
	if err != nil {
		return 0, err
	}
	delay := time.Since(dialled)
	if shown := received.Invite; shown.Diversion.Number != s.user || shown.From.Number != caller.User {
		err = fmt.Errorf("the desk of %s got a call from %s for %s", s.user, shown.From.Number, shown.Diversion.Number)
	}
	return delay, errors.Join(err, received.Answer(), call.WaitAnswer(ctx), call.HangUp(ctx))
}
