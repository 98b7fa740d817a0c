package roles_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	actsPerRound = 8
	// A request that failed may still take effect for a moment, and one that another site carries on, for a minute.
	directDoubt  = 10 * time.Second
	relayedDoubt = time.Minute
)

// actor remembers what the network has promised it.
type actor struct {
	promise    string // where its calls must ring, or "" if there is no telling
	doubtUntil time.Time
}

// attempt runs a request, which promises something if it succeeds with no earlier one in doubt.
func (a *actor) attempt(promise string, doubt time.Duration, request func() error) {
	if a.promise = promise; time.Now().Before(a.doubtUntil) {
		a.promise = ""
	}
	if err := request(); err != nil {
		a.promise = ""
		if until := time.Now().Add(doubt); until.After(a.doubtUntil) && !errors.Is(err, qsig.ErrUserNotRegistered) {
			a.doubtUntil = until
		}
	}
}

// person has a desk of their own at each site, and perhaps a handset. The desks X999 are everyone's.
type person struct {
	actor
	number, handset string
	index           int
	random          *rand.Rand
}

func (p *person) act(s *simulation) {
	haunts := []*site{pick(p.random, s.sites...), pick(p.random, s.sites...)} // so that they often come back
	for range actsPerRound {
		time.Sleep(upTo(p.random, 3*time.Second))
		here, anywhere := pick(p.random, haunts...), pick(p.random, s.sites...)
		desk := p.deskAt(here)
		switch luck := p.random.IntN(20); {
		case luck < 10:
			p.logIn(here, desk, directDoubt)
		case luck < 12:
			p.logIn(anywhere, desk, relayedDoubt)
		case luck < 15 && p.handset != "":
			p.logIn(anywhere, p.handset, relayedDoubt)
		case luck < 15:
			p.logIn(here, desk[:1]+"999", directDoubt)
		case luck < 16:
			p.logOut(here, "")
		case luck < 17:
			p.logOut(anywhere, adaPIN)
		default:
			anywhere.call(p.number)
		}
		if user, err := state.Get[state.User](context.Background(), &s.owner(p.number).store, p.number); err == nil {
			s.checkOneIncomingSession(p.number, "at home", user.Sessions)
		}
	}
	if p.random.IntN(2) == 0 { // A, B, A in a hurry
		for _, here := range append(haunts, haunts[0]) {
			login := allCall(roles.Who{User: p.number, PIN: adaPIN}, p.deskAt(here))
			p.attempt(login.Desk, directDoubt, func() error { return failure(here.node().Login(context.Background(), login)) })
			time.Sleep(upTo(p.random, time.Second))
		}
	}
}

func (p *person) deskAt(s *site) string { return fmt.Sprint(s.config.Number[:1], 500+p.index) }

func (p *person) logIn(from *site, desk string, doubt time.Duration) {
	login := roles.Login{
		Who: roles.Who{User: p.number, PIN: adaPIN}, Desk: desk,
		Option:   pick(p.random, qsig.AllCall, qsig.AllCall, qsig.AllCall, qsig.AllCall, qsig.InCall, qsig.OutCall),
		Service:  pick(p.random, qsig.AllServices, qsig.AllServices, qsig.AllServices, qsig.AllServices, qsig.Speech, qsig.UnrestrictedDigital),
		Duration: pick(p.random, 0, 0, 0, 0, 0, 0, 0, 5*time.Second),
	}
	promise := desk
	if login.Option == qsig.OutCall || login.Service == qsig.UnrestrictedDigital || login.Duration > 0 || strings.HasSuffix(desk, "999") {
		promise = ""
	}
	p.attempt(promise, doubt, func() error { return failure(from.node().Login(context.Background(), login)) })
}

func (p *person) logOut(from *site, pin string) {
	p.attempt("", directDoubt, func() error {
		return from.node().Logout(context.Background(), roles.Who{User: p.number, PIN: pin}, roles.Filter{})
	})
}

// device is a handset.
type device struct {
	actor
	number string
	random *rand.Rand
}

func (d *device) roam(s *simulation) {
	haunts := []*site{pick(d.random, s.sites...), pick(d.random, s.sites...), pick(d.random, s.sites...)}
	for range actsPerRound {
		time.Sleep(upTo(d.random, 4*time.Second))
		at, self := pick(d.random, haunts...), roles.Handset{Number: d.number}
		if d.random.IntN(6) == 0 {
			d.attempt("", directDoubt, func() error { return at.node().Detach(context.Background(), self) })
		} else {
			d.attempt(at.name, directDoubt, func() error { return failure(at.node().Attach(context.Background(), self)) })
		}
	}
}
