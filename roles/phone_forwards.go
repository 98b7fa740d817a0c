package roles

import (
	"context"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// A phone keeps its own call forwarding when its user leaves, and tells nobody: only a call finds it. So after a
// phone has changed hands, the first number to which it forwards is taken for its earlier user's, until it forwards
// to another or, if it forwarded all calls, rings. The standards know nothing of this.

// A ForwardWatch says which of a phone's forwards may have been left behind.
type ForwardWatch struct {
	// InDoubt means that calls have yet to show some kind of forward.
	// With Any, that is so of forwarding all calls, and any number would be refused.
	InDoubt, Any bool
	Refused      map[state.ForwardKind]string // the numbers that are known to be left behind
	Until        time.Time                    // the end of the desk's last session; zero for never
}

// Numbers returns those that are refused, in order.
func (w ForwardWatch) Numbers() []string {
	return slices.Compact(slices.Sorted(maps.Values(w.Refused)))
}

var forwardKinds = []state.ForwardKind{state.ForwardAlways, state.ForwardWhenBusy, state.ForwardWhenUnanswered}

// tenancy says whose a phone is now.
type tenancy struct {
	phone *state.Phone
	// since is the arrival from which on its forwards are in doubt, or 0 if none are.
	since uint64
	// lent and returned are set if it is somebody's own phone, and has a guest or has none.
	lent, returned bool
}

func (s *Site) tenancyOf(c *change, number string) tenancy {
	desk := c.desk(number)
	t := tenancy{phone: &desk.Phone}
	switch owned := s.hooks.HasPhone != nil && s.hooks.HasPhone(number) && s.owns(c.user(number)); {
	case owned && slices.ContainsFunc(desk.Users, func(user string) bool { return user != number }):
		t.since, t.lent = desk.Phone.Arrival, true // its owner may have used it between any two guests
	case owned:
		t.returned = true
	case len(desk.Users) > 0:
		t.since = desk.Phone.Handover
	}
	return t
}

// known returns what calls have shown of a kind, and whether they have shown anything.
func (t tenancy) known(kind state.ForwardKind) (leftBehind string, known bool) {
	if forward := t.phone.Forwards[kind]; forward.Since == t.since {
		return forward.LeftBehind, true
	}
	return "", t.since == 0
}

func (t tenancy) learn(kind state.ForwardKind, leftBehind string) {
	if t.phone.Forwards == nil {
		t.phone.Forwards = map[state.ForwardKind]state.Forward{}
	}
	t.phone.Forwards[kind] = state.Forward{Since: t.since, LeftBehind: leftBehind}
}

func (t tenancy) watch() ForwardWatch {
	w := ForwardWatch{Refused: map[state.ForwardKind]string{}}
	if t.returned && t.phone.GuestsForward != "" {
		w.Refused[state.ForwardAlways] = t.phone.GuestsForward
	}
	for _, kind := range forwardKinds {
		leftBehind, known := t.known(kind)
		if leftBehind != "" {
			w.Refused[kind] = leftBehind
		}
		w.InDoubt = w.InDoubt || !known
		w.Any = w.Any || !known && kind == state.ForwardAlways
	}
	return w
}

// judge reports whether a forward was left behind, and learns from it.
func (t tenancy) judge(kind state.ForwardKind, number string) (leftBehind bool) {
	if slices.Contains(t.watch().Numbers(), number) {
		return true
	}
	if _, known := t.known(state.ForwardAlways); !known && kind == state.ForwardWhenBusy {
		kind = state.ForwardAlways // that would apply first, busy or not
	}
	if _, known := t.known(kind); !known {
		t.learn(kind, number)
		return true
	}
	if t.since != 0 {
		t.learn(kind, "")
	}
	if kind == state.ForwardAlways {
		t.phone.GuestsForward = ""
		if t.lent {
			t.phone.GuestsForward = number
		}
	}
	return false
}

// ForwardLeftBehind reports whether the forwarding with which a desk's phone has just answered a call dates from
// before its present user. Asking again changes nothing.
func (s *Site) ForwardLeftBehind(
	ctx context.Context, desk string, kind state.ForwardKind, number string,
) (leftBehind bool, err error) {
	err = s.updateTenancy(ctx, desk, func(t tenancy) { leftBehind = t.judge(kind, number) })
	return leftBehind, err
}

// PhoneRang notes that a desk's phone does not forward all calls.
func (s *Site) PhoneRang(ctx context.Context, desk string) error {
	return s.updateTenancy(ctx, desk, func(t tenancy) {
		t.phone.GuestsForward = ""
		if t.since != 0 {
			t.learn(state.ForwardAlways, "")
		}
	})
}

func (s *Site) updateTenancy(ctx context.Context, desk string, edit func(tenancy)) error {
	return s.update(ctx, func(c *change) error {
		t := s.tenancyOf(c, desk)
		before := t.watch()
		edit(t)
		if !reflect.DeepEqual(before, t.watch()) {
			c.index.Outdate(desk)
		}
		return nil
	})
}

// foreseeForwards returns nil if a node need not hear of a phone's forwards.
func (s *Site) foreseeForwards(c *change, desk string) *ForwardWatch {
	t := s.tenancyOf(c, desk)
	w := t.watch()
	if !w.InDoubt && len(w.Refused) == 0 && !t.lent {
		return nil
	}
	if t.returned {
		return &w
	}
	for _, user := range c.desk(desk).Users {
		for _, session := range atDesk(desk).from(c.visit(user).Sessions) {
			if session.Expires.IsZero() {
				w.Until = time.Time{}
				return &w
			}
			if session.Expires.After(w.Until) {
				w.Until = session.Expires
			}
		}
	}
	return &w
}
