// Package routing decides where a call goes, and in whose name.
package routing

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Config is what a Router works with.
type Config struct {
	Site     *roles.Site
	Settings func() connectors.Settings // those in force
	Log      *slog.Logger
	// StoreHealth, if set, says without waiting why the store is known to be unfit.
	// While it says nothing, a read that failed was only slow, and no recent answer takes its place.
	StoreHealth func() error
	// Review, if set, may change a verdict. It never sees an emergency call.
	Review func(ctx context.Context, call connectors.Call, verdict connectors.Verdict) connectors.Verdict
	// OnVerdict, if set, is told of each routed call, bar emergency calls. It must not block.
	OnVerdict func(call connectors.Call, verdict connectors.Verdict)
}

// Router gives the verdicts of one site. It is safe for concurrent use.
type Router struct {
	config Config
	recent recentRoutes
}

// New returns a router.
func New(config Config) *Router { return &Router{config: config} }

// Forget drops the recent answer about a user whose sessions have changed.
func (r *Router) Forget(user string) { r.recent.forget(user) }

// Route is [connectors.Handler.Route].
func (r *Router) Route(ctx context.Context, call connectors.Call) connectors.Verdict {
	// A dialplan may ask about a code that it does not know. No plugin or peer is to see a PIN behind it.
	call.Number = r.config.Settings().WithoutEntries(call.Number)
	verdict, emergency := r.judge(ctx, call)
	if r.config.OnVerdict != nil && !emergency {
		r.config.OnVerdict(call, verdict)
	}
	level := slog.LevelDebug
	if verdict.Action == connectors.Reject || verdict.Cached || verdict.StoreAway {
		level = slog.LevelInfo
	}
	r.config.Log.LogAttrs(ctx, level, "call",
		slog.String("verdict", string(verdict.Action)), slog.String("number", call.Logged()),
		slog.String("desk", call.Desk), slog.String("from", call.Peer), slog.String("target", verdict.Target),
		slog.String("call", call.ID), slog.String("why", verdict.Reason))
	return verdict
}

// Explain returns the verdict that a call would get, without counting it against any limit.
func (r *Router) Explain(ctx context.Context, call connectors.Call) connectors.Verdict {
	call.ID = ""
	verdict, _ := r.judge(ctx, call)
	return verdict
}

func (r *Router) judge(ctx context.Context, call connectors.Call) (verdict connectors.Verdict, emergency bool) {
	if r.config.Settings().Emergency.Match(call.Number) {
		return connectors.Verdict{Action: connectors.Pass, Reason: "it is an emergency number"}, true
	}
	if call.Desk != "" && call.Peer == "" {
		verdict = r.fromDesk(ctx, call)
	} else {
		verdict = r.toNumber(ctx, call)
	}
	// Another site's emergency number, or a user's forwarding, can lead to one too.
	emergency = verdict.Emergency ||
		verdict.Way == connectors.WayOnward && r.config.Settings().Emergency.Match(verdict.Target)
	if r.config.Review != nil && !emergency {
		verdict = r.config.Review(ctx, call, verdict)
	}
	return verdict, emergency
}

// fromDesk settles first who is calling, and then where to.
func (r *Router) fromDesk(ctx context.Context, call connectors.Call) connectors.Verdict {
	outgoing := r.outgoing(ctx, call)
	if outgoing.Action == roles.Rescue {
		return connectors.VerdictOf(outgoing)
	}
	if outgoing.Action == roles.Send || outgoing.Action == roles.Clear {
		verdict := connectors.VerdictOf(outgoing)
		verdict.User, verdict.Caller = connectors.Party{}, connectors.Party{Number: outgoing.User, Name: outgoing.Name}
		verdict.Class, verdict.Language = outgoing.Class, outgoing.Language
		if verdict.Way == connectors.WayPeer {
			verdict.Way = connectors.WayHome
		}
		return verdict
	}
	if outgoing.Action == roles.Place {
		call.Caller = cmp.Or(outgoing.User, call.Caller)
	}
	verdict := r.toNumber(ctx, call)
	caller := connectors.CallerOf(outgoing)
	verdict.Caller, verdict.Class, verdict.LoggedOut = caller.Caller, caller.Class, caller.LoggedOut
	verdict.Language = caller.Language
	if verdict.Action == connectors.Pass && outgoing.StoreAway {
		verdict.StoreAway = true // the switch's table may know who is calling
	}
	if !verdict.LoggedOut {
		verdict.Reason = outgoing.Why + "; " + verdict.Reason
	}
	return verdict
}

// outgoing leaves half of the time for finding the called user.
func (r *Router) outgoing(ctx context.Context, call connectors.Call) roles.Decision {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	dialling := roles.Dialling{
		Desk: call.Desk, Number: call.Number, ID: call.ID, Local: call.Again, Adopted: call.Adopted,
	}
	return r.config.Site.Outgoing(ctx, dialling)
}

func (r *Router) toNumber(ctx context.Context, call connectors.Call) connectors.Verdict {
	setup, origin := r.setupOf(call)
	if call.Adopted && !slices.ContainsFunc(setup.APDUs, isMobility) && !r.config.Settings().Asked.Match(call.Number) {
		return connectors.Verdict{Action: connectors.Pass, Reason: "the switch's own rule finds the number in its table"}
	}
	decision := r.config.Site.Incoming(ctx, setup, origin)
	// Only a user's forwarding or a checked pumoCall leads into the dialplan with a caller's rights.
	if decision.Action == roles.Forward && decision.Forwarder == "" && decision.Call.Called == call.Number {
		decision.Action = roles.Pass
	}
	verdict := connectors.VerdictOf(decision)
	switch {
	case len(setup.APDUs) > 0 && (verdict.Action != connectors.Pass || !decision.StoreAway):
		// The answer may hold for this call alone, so it is neither kept nor replaced.
	case decision.StoreAway && verdict.Action == connectors.Pass:
		away := r.config.StoreHealth == nil || r.config.StoreHealth() != nil
		if cached, ok := r.recent.recall(call.Number); away && ok && (cached.Peer == "" || cached.Peer != call.Peer) {
			return cached
		}
	case verdict.Action == connectors.Route:
		r.recent.remember(call.Number, verdict)
	default:
		r.recent.forget(call.Number)
	}
	return verdict
}

func isMobility(apdu qsig.APDU) bool {
	return apdu.Opcode == qsig.PumiInform.Code() || apdu.Opcode == qsig.PumoCall.Code()
}
