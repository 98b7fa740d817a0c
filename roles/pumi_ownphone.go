package roles

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// A person whose number is also a phone's owns that phone. The standards know nothing of this: for them the phone
// is a default address (ECMA-284 6.5.3.1) that holds only while no guest is logged in at it.

// ownPhone is the state of the phone that has a user's number.
type ownPhone struct {
	owned bool
	taken bool      // by a guest
	until time.Time // when the last guest's session ends; zero for never
}

func (o ownPhone) free() bool { return o.owned && !o.taken }

func (s *Site) owns(user *state.User) bool {
	return user.Kind == state.Person && s.hooks.HasPhone != nil && s.hooks.HasPhone(user.Number)
}

// ownPhoneOf reads the store only for a user who has a phone.
func (s *Site) ownPhoneOf(ctx context.Context, user *state.User) (ownPhone, error) {
	if !s.owns(user) {
		return ownPhone{}, nil
	}
	desk, err := state.Get[state.Desk](ctx, s.store, user.Number)
	if err != nil {
		return ownPhone{}, err
	}
	phone, now := ownPhone{owned: true}, time.Now()
	for _, guest := range desk.Users {
		visit, err := state.Get[state.Visit](ctx, s.store, guest)
		if err != nil {
			return ownPhone{}, err
		}
		for _, session := range visit.Sessions {
			if guest == user.Number || session.Desk != desk.Number || !session.Live(now) {
				continue
			}
			if !phone.taken || session.Expires.IsZero() || !phone.until.IsZero() && session.Expires.After(phone.until) {
				phone.taken, phone.until = true, session.Expires
			}
		}
	}
	return phone, nil
}

// fromIdleDesk is the decision on a call from a desk at which nobody is logged in for outgoing calls.
// An owner's phone calls as it always has, with the owner's class.
func (s *Site) fromIdleDesk(c *change, desk string) Decision {
	if s.hooks.HasPhone != nil && s.hooks.HasPhone(desk) && s.owns(c.user(desk)) {
		owner := c.user(desk)
		return Decision{
			Action: Pass, OwnPhone: true, Class: owner.Class, Language: owner.Language,
			Why: "it is the own phone of " + desk,
		}
	}
	return pass("nobody is logged in at the desk for outgoing calls")
}
