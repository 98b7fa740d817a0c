package roles

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A Forecast holds the decisions that voice calls to and from one number would get now, for a switch to keep.
// They come from the procedures that judge real calls, run on this site's store alone.
type Forecast struct {
	Number string
	// To is for a call to a user of this site, or to another site's user who is logged in here. Forwarding is
	// followed for one step, since the switch then dials the new number.
	To Foreseen
	// Class is the class of service of this site's user with the number.
	Class string
	// Home is set if the number is another site's, visitor or not. Arrival is then a call for it as it comes from there.
	Home    string
	Arrival Call
	// From is for a call from the phone that has this number, and Idle for one after From has ended.
	From, Idle Foreseen
	// Forwards is set if that phone may have a forward that an earlier user left.
	Forwards *ForwardWatch
	// Visitor is set if From is another site's user, whose calls are sorted by [VisitorNumbers].
	Visitor CallOut
	// Numbers are set only for the site's own number, and only if it has peers.
	Numbers *VisitorNumbers
}

// Foreseen is a decision made before its call. Without an Action there is none.
type Foreseen struct {
	Decision
	Until time.Time // the end of the session on which it rests; zero for none
	// Ask means that only a node can make the decision for sure, when the call is there.
	Ask bool
}

// Foresee returns a forecast for each number. It sends nothing and changes nothing.
func (s *Site) Foresee(ctx context.Context, numbers []string) ([]Forecast, error) {
	records := &snapshot{Store: s.store, entries: map[state.Key]state.Entry{}}
	records.load(ctx, numbers)
	p, view := s.plan.Load(), &Site{store: records, hooks: Hooks{HasPhone: s.hooks.HasPhone}, log: s.log}
	view.plan.Store(p)
	forecasts := make([]Forecast, len(numbers))
	for i := 0; i < len(numbers) && records.failure == nil; i++ {
		forecast := &forecasts[i]
		forecast.Number = numbers[i]
		view.foreseeIncoming(ctx, p, forecast)
		view.foreseeOutgoing(ctx, p, forecast)
	}
	// The procedures carry on without a store, as a call must. A forecast must not.
	return forecasts, records.failure
}

func (s *Site) foreseeIncoming(ctx context.Context, p *plan, f *Forecast) {
	user, visit, err := state.GetUserAndVisit(ctx, s.store, f.Number)
	call, now := Call{Called: f.Number}.withBearer(), time.Now()
	services := servicesOfCall(call.Elements)
	switch home := p.owner(f.Number); {
	case err != nil, home == nil:
	case home == p.self && user.Exists():
		f.To, f.Class = s.foreseeAtHome(ctx, p, call, user), user.Class
	case home != p.self:
		session, here := incomingSession(visit.Sessions, services, now)
		identity := qsig.PumIdentity{Number: toWire(f.Number)}
		f.Home = home.Name
		f.Arrival = p.divertedCall(call, qsig.PumiDivertArg{HostingAddr: toWire(session.Desk), Identity: identity}, nil)
		if here {
			f.To = Foreseen{Decision: s.deliverInformed(ctx, p, f.Arrival, home), Until: session.Expires}
		}
	}
}

func (s *Site) foreseeAtHome(ctx context.Context, p *plan, call Call, user *state.User) Foreseen {
	d := detection{site: s, plan: p, call: call}
	decision, forwarding := d.lookUp(ctx)
	if forwarding != nil {
		call.Called = p.fromWire(forwarding.To.Number)
		decision = Decision{Action: Forward, Call: call, User: user.Number, Why: "forwarded by " + user.Number}
	}
	decision.Name = user.Name
	to := Foreseen{Decision: decision}
	session, present := incomingSession(user.Sessions, servicesOfCall(call.Elements)&^user.Barred, time.Now())
	switch {
	case user.ForwardTo != "" && !user.Disabled:
	case present:
		// A handset moves without any change to the record of the person who is logged in at it.
		to.Until, to.Ask = session.Expires, s.isHandset(ctx, session.Desk)
	case user.DefaultDesk != "" && user.DefaultDesk != user.Number:
		to.Ask = s.isHandset(ctx, user.DefaultDesk)
	default:
		phone, _ := s.ownPhoneOf(ctx, user) // the snapshot keeps a failure
		to.Until = phone.until
	}
	return to
}

func (s *Site) isHandset(ctx context.Context, number string) bool {
	user, err := state.Get[state.User](ctx, s.store, number)
	return err == nil && user.Kind == state.Handset
}

func (s *Site) foreseeOutgoing(ctx context.Context, p *plan, f *Forecast) {
	_ = s.update(ctx, func(c *change) error { // the snapshot keeps a failure
		f.Idle = Foreseen{Decision: s.fromIdleDesk(c, f.Number)}
		f.Forwards = s.foreseeForwards(c, f.Number)
		dialling := Dialling{Desk: f.Number, Local: true, Adopted: true}
		if visit, session := c.callerAt(dialling); session != nil {
			// Calls that are counted, or that may go home, each need a node.
			ask := session.CallsLeft != nil || p.handledAtHome(visit) != nil
			f.From = Foreseen{Decision: c.place(visit, dialling), Until: session.Expires, Ask: ask}
			f.From.Why = visit.Number + " is logged in at the desk"
			if home := p.owner(visit.Number); home != nil && home != p.self {
				f.Visitor = c.callOut(f.Number)
			}
		}
		if f.Number == p.self.Number && len(p.sites) > 1 {
			f.Numbers = c.visitorNumbers()
		}
		return nil
	})
}
