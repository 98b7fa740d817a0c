package dialogue

import (
	"context"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// guessing reads what has come of the wrong PINs at the desk, and fails if it is barred.
func (d dialogue) guessing(ctx context.Context) (roles.Guessing, error) {
	desk, err := state.Get[state.Desk](ctx, d.config.Store, d.desk)
	if err != nil {
		return roles.Guessing{}, err
	}
	guessing := roles.GuessingAt(desk, time.Now())
	if !guessing.BarredUntil.IsZero() {
		return guessing, roles.ErrBarred
	}
	return guessing, nil
}

// tryPIN has a desk's attempts made one at a time, however many calls it has. The pause after wrong PINs comes
// before the attempt, so that hanging up does not save it.
func (d dialogue) tryPIN(ctx context.Context, entry string, attempt func(context.Context) error) error {
	done, err := d.turns.take(ctx, d.desk)
	if err != nil {
		return err
	}
	defer done()
	guessing, err := d.guessing(ctx)
	if err != nil {
		return err
	}
	if guessing.Pause > 0 && !wait.Pause(ctx, guessing.Pause) {
		return ctx.Err()
	}
	return d.config.Site.TryPIN(ctx, d.desk, entry, attempt)
}

// turns has, for each desk whose attempt is under way, a channel that is closed when that is over.
type turns struct{ taken sync.Map }

func (t *turns) take(ctx context.Context, desk string) (done func(), err error) {
	own := make(chan struct{})
	for {
		other, taken := t.taken.LoadOrStore(desk, own)
		if !taken {
			return func() {
				t.taken.Delete(desk)
				close(own)
			}, nil
		}
		select {
		case <-other.(chan struct{}):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
