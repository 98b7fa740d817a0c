package asterisk

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

// glanceTime is how long one channel serves all glances. A graceful stop of Asterisk waits for it.
const glanceTime = 2 * time.Second

// A glancer reads dialplan functions on a channel that its callers share, since
// starting a channel costs Asterisk far more than a read does.
type glancer struct {
	control *control
	mu      sync.Mutex
	errand  *ari.Errand
}

// glance is a [reader] for a few functions, which must set no variable.
func (g *glancer) glance(ctx context.Context, functions ...string) (values []string, err error) {
	const attempts = 3 // a channel can end under a read
	for gone := 0; len(values) < len(functions); {
		errand, err := g.open(ctx)
		if err != nil {
			return nil, err
		}
		batch, err := readSome(ctx, *errand, functions[len(values):])
		if errors.Is(err, ari.ErrGone) {
			g.forget(errand)
			if gone++; gone == attempts {
				return nil, errNoDialplan
			}
		} else if err != nil {
			return nil, err
		}
		values = append(values, batch...)
	}
	return values, nil
}

func (g *glancer) open(ctx context.Context) (*ari.Errand, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.errand != nil {
		return g.errand, nil
	}
	ctx = context.WithoutCancel(ctx)
	errand, err := g.control.start(ctx, "read", map[string]string{})
	if err != nil {
		return nil, err
	}
	g.errand = &errand
	time.AfterFunc(glanceTime, func() {
		g.forget(&errand)
		_ = errand.End(ctx) // it also ends by itself
	})
	return g.errand, nil
}

func (g *glancer) forget(errand *ari.Errand) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.errand == errand {
		g.errand = nil
	}
}

// close ends the channel now, as a node that stops cannot do so later.
func (g *glancer) close(ctx context.Context) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.errand != nil {
		_ = g.errand.End(ctx) // it also ends by itself
		g.errand = nil
	}
}
