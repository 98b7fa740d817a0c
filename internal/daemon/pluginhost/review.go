package pluginhost

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Q.850 causes.
const (
	causeAbsent   = 20
	causeRejected = 21
	maxCause      = 127
)

// Review is [routing.Config.Review]. The first policy to change the verdict has the last word.
func (h *Host) Review(ctx context.Context, call connectors.Call, verdict connectors.Verdict) connectors.Verdict {
	if beyondReview(call, verdict) {
		return verdict
	}
	for p := range h.serving(pluginv1.CallPolicy) {
		changed, _ := ask(ctx, p, pluginv1.CallPolicy, p.config.CallTimeout, func(ctx context.Context, in *instance) (*connectors.Verdict, error) {
			answer, err := in.Review(ctx, &pluginv1.ReviewRequest{Call: describe(call, verdict)})
			if answer.GetAction() == "" {
				return nil, err
			}
			changed, err := h.change(call, verdict, answer)
			changed.Reason = p.reason(in, answer.GetReason())
			return &changed, err
		})
		if changed != nil {
			return *changed
		}
	}
	return verdict
}

// Reviews reports whether any plugin wants a say in calls.
func (h *Host) Reviews() bool {
	for range h.serving(pluginv1.CallPolicy) {
		return true
	}
	return false
}

// beyondReview is true of a call that the previous PINX has taken back, and of
// one in transit to its caller's home, whose pumoCall may hold an emergency number.
func beyondReview(call connectors.Call, verdict connectors.Verdict) bool {
	isPumoCall := func(apdu qsig.APDU) bool { return apdu.Opcode == qsig.PumoCall.Code() }
	return verdict.Rerouted || call.Peer != "" && slices.ContainsFunc(verdict.APDUs, isPumoCall)
}

// dialled looks behind the caller's own number, to which a pumoCall is addressed.
func dialled(call connectors.Call, verdict connectors.Verdict) string {
	if verdict.Placed {
		return verdict.Target
	}
	return call.Number
}

// change builds the new verdict afresh, so that it has no trunk and no APDUs,
// and carries over who is calling and with what rights.
func (h *Host) change(call connectors.Call, old connectors.Verdict, answer *pluginv1.ReviewResponse) (connectors.Verdict, error) {
	number := dialled(call, old)
	v := connectors.Verdict{
		Action: connectors.Action(answer.GetAction()), User: cmp.Or(old.User, connectors.Party{Number: number}),
		Caller: old.Caller, Class: old.Class, LoggedOut: old.LoggedOut,
	}
	switch answer.GetAction() {
	case "absent":
		v.Cause = causeAbsent
	case "reject":
		if v.Cause = cmp.Or(int(answer.GetCause()), causeRejected); v.Cause < 1 || v.Cause > maxCause {
			return v, fmt.Errorf("%d is no Q.850 cause", v.Cause)
		}
	case "forward":
		v.Action, v.Way, v.Target = connectors.Route, connectors.WayOnward, answer.GetNumber()
		switch {
		case h.lineUp().emergency.Match(v.Target):
			return v, errors.New("it may not forward a call to an emergency number")
		case v.Target == number:
			return v, errors.New("it may not forward a call to the number that was dialled")
		}
		return v, roles.CheckNumber(v.Target)
	default:
		return v, fmt.Errorf("%q is none of reject, absent and forward", answer.GetAction())
	}
	return v, nil
}

// describe cleans all that came from outside: a caller must not get round a policy with a byte that cannot be sent.
func describe(call connectors.Call, verdict connectors.Verdict) *pluginv1.Call {
	return &pluginv1.Call{
		Id: plain(call.ID), Number: plain(dialled(call, verdict)), Caller: plain(cmp.Or(verdict.Caller.Number, call.Caller)),
		Withheld: call.Withheld, FromDesk: plain(call.Desk), FromPeer: plain(call.Peer), Class: plain(verdict.Class), Again: call.Again,
		Verdict: string(verdict.Action), User: plain(verdict.User.Number), Target: plain(verdict.Target), ToPeer: verdict.Peer,
		Cause: int32(verdict.Cause),
	}
}
