package desk

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Route implements [connectors.Handler].
func (s *Service) Route(ctx context.Context, call connectors.Call) connectors.Verdict {
	verdict, emergency := s.judge(ctx, call)
	if s.onVerdict != nil && !emergency {
		s.onVerdict(call, verdict)
	}
	level := slog.LevelDebug
	if verdict.Action == connectors.Reject || verdict.Cached || verdict.StoreAway {
		level = slog.LevelInfo
	}
	s.log.LogAttrs(ctx, level, "call", slog.String("verdict", string(verdict.Action)), slog.String("number", call.Number),
		slog.String("desk", call.Desk), slog.String("from", call.Peer), slog.String("target", verdict.Target),
		slog.String("call", call.ID), slog.String("why", verdict.Reason))
	return verdict
}

// Explain returns the verdict that a call would get, without counting it against any limit.
func (s *Service) Explain(ctx context.Context, call connectors.Call) connectors.Verdict {
	call.ID = ""
	verdict, _ := s.judge(ctx, call)
	return verdict
}

func (s *Service) judge(ctx context.Context, call connectors.Call) (verdict connectors.Verdict, emergency bool) {
	if s.settings.Load().Emergency.Match(call.Number) {
		return connectors.Verdict{Action: connectors.Pass, Reason: "it is an emergency number"}, true
	}
	if call.Desk != "" && call.Peer == "" {
		verdict = s.fromDesk(ctx, call)
	} else {
		verdict = s.toNumber(ctx, call)
	}
	// A peer's pumoCall can hide an emergency number behind the caller's own.
	if emergency = verdict.Way == connectors.WayOnward && s.settings.Load().Emergency.Match(verdict.Target); s.review != nil && !emergency {
		verdict = s.review(ctx, call, verdict)
	}
	return verdict, emergency
}

// fromDesk settles first who is calling, and then where to.
func (s *Service) fromDesk(ctx context.Context, call connectors.Call) connectors.Verdict {
	outgoing := s.outgoing(ctx, call)
	if outgoing.Action == roles.Send || outgoing.Action == roles.Clear {
		verdict := connectors.VerdictOf(outgoing)
		verdict.User, verdict.Caller = connectors.Party{}, connectors.Party{Number: outgoing.User, Name: outgoing.Name}
		if verdict.Way == connectors.WayPeer {
			verdict.Way = connectors.WayHome
		}
		return verdict
	}
	if outgoing.Action == roles.Place {
		call.Caller = outgoing.User
	}
	verdict := s.toNumber(ctx, call)
	verdict.Caller, verdict.Class = connectors.Party{Number: outgoing.User, Name: outgoing.Name}, outgoing.Class
	verdict.LoggedOut = outgoing.Action == roles.Pass && !outgoing.StoreAway
	if !verdict.LoggedOut {
		verdict.Reason = outgoing.Why + "; " + verdict.Reason
	}
	return verdict
}

// outgoing leaves half of the time for finding the called user.
func (s *Service) outgoing(ctx context.Context, call connectors.Call) roles.Decision {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	return s.site.Outgoing(ctx, roles.Dialling{Desk: call.Desk, Number: call.Number, ID: call.ID, Local: call.Again})
}

func (s *Service) toNumber(ctx context.Context, call connectors.Call) connectors.Verdict {
	setup, origin := s.setupOf(call)
	decision := s.site.Incoming(ctx, setup, origin)
	// Only a user's forwarding or a checked pumoCall leads into the dialplan with a caller's rights.
	if decision.Action == roles.Forward && decision.Forwarder == "" && decision.Call.Called == call.Number {
		decision.Action = roles.Pass
	}
	verdict := connectors.VerdictOf(decision)
	switch {
	case len(setup.APDUs) > 0 && (verdict.Action != connectors.Pass || !decision.StoreAway): // the answer may hold for this call alone
	case decision.StoreAway && verdict.Action == connectors.Pass:
		away := s.storeHealth == nil || s.storeHealth() != nil
		if cached, ok := s.recent.recall(call.Number); away && ok && (cached.Peer == "" || cached.Peer != call.Peer) {
			return cached
		}
	case verdict.Action == connectors.Route:
		s.recent.remember(call.Number, verdict)
	default:
		s.recent.forget(call.Number)
	}
	return verdict
}

func (s *Service) setupOf(call connectors.Call) (roles.Call, roles.Origin) {
	origin := roles.Origin{Peer: call.Peer}
	if call.Span != nil && !call.Again {
		origin.Leg = call.Span.Leg
		setup := call.Span.Setup
		setup.Called = call.Number
		return setup, origin
	}
	setup := roles.Call{Called: call.Number}
	setup.Calling.Number = qsig.Number(call.Caller)
	if digits, international := strings.CutPrefix(call.Caller, "+"); international {
		setup.Calling.Number = qsig.PartyNumber{Plan: qsig.PlanPublic, Type: 1, Digits: digits}
	}
	if call.Withheld {
		setup.Calling.Presentation = qsig.PresentationRestricted
	}
	if call.Peer == "" || call.Again {
		return setup, roles.Origin{}
	}
	var err error
	if setup.APDUs, err = connectors.DecodeFacility(call.Facility); err != nil {
		setup.APDUs = nil
		s.log.Warn("ignoring a call's X-PUM-Facility header", "from", call.Peer, "number", call.Number, "why", err)
	}
	return setup, origin
}
