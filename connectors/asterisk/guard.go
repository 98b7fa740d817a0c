package asterisk

import (
	"context"
	"errors"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

const (
	guardRenewal = 1500 * time.Millisecond // of the 5 s that pum-control grants
	// guardMemory is how long a busy site's guard keeps a user whose key has gone
	// out, so that their next call costs no request.
	guardMemory = time.Minute
)

// signalName ends each guard's list. When the dialplan has put out the keys it
// puts out this device too, which tells the nodes that live to light theirs again.
const (
	signalName   = "guard"
	signalDevice = userDevice + signalName
)

// A guard keeps channels in the dialplan that outlive this node by a few seconds,
// and then put out the keys that it has lit. While none is lit, there is no channel.
type guard struct {
	control *control
	mu      sync.Mutex
	posts   []*post
}

// A post is one channel, with as many users as fit in a request.
type post struct {
	errand *ari.Errand          // nil until it has been started
	users  map[string]time.Time // when each one's key went out; zero while it is lit
}

func (p *post) list() string {
	return strings.Join(append(slices.Sorted(maps.Keys(p.users)), signalName), ".")
}

// cover is called before a user's key is lit. If Asterisk refuses, the key is
// lit all the same, and the next renewal tries again.
func (g *guard) cover(ctx context.Context, user string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if known := g.postOf(user); known != nil {
		known.users[user] = time.Time{}
		return
	}
	hasRoom := func(p *post) bool { return len(url.QueryEscape(p.list()+user)) < maxExpression }
	i := slices.IndexFunc(g.posts, hasRoom)
	if i < 0 {
		i, g.posts = len(g.posts), append(g.posts, &post{users: map[string]time.Time{}})
	}
	g.posts[i].users[user] = time.Time{}
	g.renew(ctx, g.posts[i])
}

// release is called once a user's key is out.
func (g *guard) release(user string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if known := g.postOf(user); known != nil && known.users[user].IsZero() {
		known.users[user] = time.Now()
	}
}

func (g *guard) postOf(user string) *post {
	for _, p := range g.posts {
		if _, ok := p.users[user]; ok {
			return p
		}
	}
	return nil
}

// lit returns the users whose keys this node has lit.
func (g *guard) lit() (users []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, p := range g.posts {
		for user, out := range p.users {
			if out.IsZero() {
				users = append(users, user)
			}
		}
	}
	return users
}

// arm sets the signal, so that putting it out raises an event.
func (g *guard) arm(ctx context.Context) error {
	return g.control.SetGlobal(ctx, "DEVICE_STATE("+signalDevice+")", inUse)
}

// run renews the channels until ctx ends, and then leaves them to time out.
func (g *guard) run(ctx context.Context) {
	renewals := time.NewTicker(guardRenewal)
	defer renewals.Stop()
	for {
		select {
		case <-renewals.C:
			g.renewAll(ctx)
		case <-ctx.Done():
			return
		}
	}
}

func (g *guard) renewAll(ctx context.Context) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.posts = slices.DeleteFunc(g.posts, func(p *post) bool {
		needed := false
		maps.DeleteFunc(p.users, func(_ string, out time.Time) bool {
			needed = needed || out.IsZero() || time.Since(out) < guardRenewal
			return !out.IsZero() && time.Since(out) > guardMemory
		})
		if needed {
			g.renew(ctx, p)
		} else if p.errand != nil {
			// After a failure it times out, and the signal mends what it then puts out.
			if _, err := p.errand.Read(ctx, "SET(pum_busy=)"); err == nil {
				_ = p.errand.End(ctx)
			}
		}
		return !needed
	})
}

// renew gives a channel the present list and more time, or starts one.
func (g *guard) renew(ctx context.Context, p *post) {
	if p.errand != nil {
		_, err := p.errand.Read(ctx, "EVAL(${LEN(${SET(pum_busy="+p.list()+")})}${SET(TIMEOUT(absolute)=5)})")
		if !errors.Is(err, ari.ErrGone) {
			return
		}
		p.errand = nil
	}
	if started, err := g.control.start(ctx, "guard", map[string]string{"pum_busy": p.list()}); err == nil {
		p.errand = &started
	}
}
