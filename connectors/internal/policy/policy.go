// Package policy has the rules that lie between a switch's question and its handler's verdict, once for all
// connectors: what becomes of a call to something that is no number, and of a verdict that the switch cannot follow.
package policy

import (
	"context"
	"log/slog"
	"regexp"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Router asks a handler about the calls of one switch.
type Router struct {
	// Route is the handler's.
	Route func(context.Context, connectors.Call) connectors.Verdict
	// CanDial says why the switch cannot follow a verdict, as for lack of a trunk, or returns nil if it can.
	CanDial func(connectors.Verdict) error
	// DialsDigitsOfText is true of a switch that may drop what is no digit from dialled text, and dial the rest.
	DialsDigitsOfText bool
	Log               *slog.Logger
}

// Decide returns the verdict that the switch is to follow. If it can follow none, the error says why, and the
// verdict is a pass that keeps the caller's identity and restrictions.
func (r Router) Decide(ctx context.Context, call connectors.Call) (connectors.Verdict, error) {
	if !syntax.IsNumber(call.Number) {
		return r.decideText(ctx, call), nil
	}
	return r.Dialable(ctx, call)
}

// Dialable is [Router.Decide] for a call whose number has been checked.
// If the switch cannot send the call to its caller's home, it asks again, so that this site places the call.
func (r Router) Dialable(ctx context.Context, call connectors.Call) (connectors.Verdict, error) {
	for {
		verdict := r.Route(ctx, call)
		err := r.CanDial(verdict)
		if err == nil {
			return verdict, nil
		}
		r.Log.Warn("cannot act on the verdict: the call stays in the ordinary dialplan",
			"call", call.ID, "number", call.Logged(), "error", err)
		if verdict.Way != connectors.WayHome || call.Again {
			return passAsCaller(verdict), err
		}
		call.Again = true
	}
}

var notDigits = regexp.MustCompile(`[^0-9]`)

// decideText lets a call to something that is nobody's number go on in the dialplan. A desk's call still gets its
// caller's identity and class, since the dialplan may pick a number out of the text. If the caller's class is
// applied at their home, to which text cannot be sent, the call is rejected: placed here, it would escape that class.
func (r Router) decideText(ctx context.Context, call connectors.Call) connectors.Verdict {
	if call.Desk == "" {
		return connectors.Verdict{Action: connectors.Pass}
	}
	text := call.Number
	call.Number, call.Again = "", call.Again || syntax.IsOwnText(text)
	if r.DialsDigitsOfText {
		call.Number = notDigits.ReplaceAllString(text, "")
	}
	verdict := r.Route(ctx, call)
	if verdict.MayStay {
		call.Again = true
		verdict = r.Route(ctx, call)
	}
	const invalidFormat = int(qsig.CauseInvalidNumberFormat)
	if verdict.Way == connectors.WayHome || verdict.Action == connectors.Reject && verdict.Cause == invalidFormat {
		return connectors.Verdict{Action: connectors.Reject, Cause: invalidFormat}
	}
	return passAsCaller(verdict)
}

// passAsCaller returns a pass that keeps only what v says of the caller.
func passAsCaller(v connectors.Verdict) connectors.Verdict {
	return connectors.Verdict{
		Action: connectors.Pass, Caller: v.Caller, Class: v.Class, Language: v.Language, LoggedOut: v.LoggedOut,
	}
}

// DiversionReason returns the reason for the Diversion header (RFC 5806 section 4) of a call that goes this way.
// Only a user's forwarding sends their call onward. Asterisk's dialplan gives the same reasons, as cfu and follow_me.
func DiversionReason(way connectors.Way) string {
	if way == connectors.WayOnward {
		return "unconditional"
	}
	return "follow-me"
}
