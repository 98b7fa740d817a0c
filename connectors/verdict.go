package connectors

import (
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Action is the kind of a verdict.
type Action string

// The verdicts. Their spelling is part of the dialplan interface.
const (
	Pass   Action = "pass"   // go on in the ordinary dialplan
	Route  Action = "route"  // send the call to the verdict's target
	Absent Action = "absent" // the user is logged in nowhere
	Reject Action = "reject" // end the call with the verdict's cause
)

// Wait is no verdict: the switch asks again. Procedures on a span can outlast one question.
const Wait Action = "wait"

// Way is where a [Route] leads.
type Way string

// The ways. Their spelling is part of the dialplan interface.
const (
	WayDesk Way = "desk" // Target is a desk of this site
	WayPeer Way = "peer" // Target is a number to send down Peer's trunk
	// WayHome is like WayPeer, but Peer is the caller's home, which is to place the call (ECMA-284 7.5.1).
	// If the trunk cannot take it, the switch asks again, with [Call.Again].
	WayHome   Way = "home"
	WayOnward Way = "onward" // Target goes through the dialplan as if it had been dialled
)

// Verdict is what a switch is to do with a call.
type Verdict struct {
	Action Action
	Cause  int // Q.850, with Absent and Reject

	Way    Way    // with Route
	Target string // with Route: a desk or a number, as Way says

	// These are set only with WayPeer and WayHome.
	Peer     string
	APDUs    []qsig.APDU    // go with the call; on a SIP trunk, as [EncodeFacility] writes them
	Elements []qsig.Element // the SETUP's bearer, subaddresses and the like, which only a span can carry
	Token    string         // on a span, in place of APDUs: digits by which the SETUP is recognised

	// User is whom the call is for, and whom its Diversion header names. It is
	// blank if the call is not being diverted.
	User Party
	// Caller, if it has a number, is the identity under which the call goes on,
	// whatever the action. A withheld identity stays withheld.
	Caller Party
	Class  string // the caller's class of service
	// Language is that of the caller's prompts, if they have one.
	Language string
	// LoggedOut means that the call is from a desk at which, for certain,
	// nobody is logged in for outgoing calls, and which is no user's own phone.
	LoggedOut bool

	// MayStay, with WayHome, means that the call would escape no rule of that home if it were placed here.
	MayStay bool
	// Placed, with WayOnward, means that Target is what a user of this site dialled at another site.
	// The call itself was addressed to that user's own number (ECMA-284 7.5.2).
	Placed bool
	// Emergency, with WayOnward, means that Target is this site's emergency number, in place of another site's.
	Emergency bool
	// Rerouted, with Reject, means that the previous PINX has taken the call back, so only this leg ends.
	Rerouted bool
	// StoreAway means that the site's store failed, so the verdict may have missed a session.
	StoreAway bool
	Cached    bool   // the store is away, and this is a recent answer
	Reason    string // why, for logs
}

// Party is a number and a name. The name is arbitrary text.
type Party struct {
	Number string
	Name   string
}

// CallerOf says who is calling, by the decision on a call from a desk. It leaves the rest of the verdict blank.
func CallerOf(outgoing roles.Decision) Verdict {
	return Verdict{
		Caller: Party{outgoing.User, outgoing.Name}, Class: outgoing.Class, Language: outgoing.Language,
		LoggedOut: outgoing.Action == roles.Pass && !outgoing.StoreAway && !outgoing.OwnPhone,
	}
}

// VerdictOf puts a procedure's decision in a switch's terms.
func VerdictOf(decision roles.Decision) Verdict {
	v := Verdict{User: Party{decision.User, decision.Name}, StoreAway: decision.StoreAway, Reason: decision.Why}
	target := decision.Call.Called
	switch decision.Action {
	case roles.Ring:
		v.Action, v.Way, v.Target = Route, WayDesk, target
	case roles.Send:
		apdus, err := fitFacility(decision.Call.APDUs)
		if err != nil {
			return Verdict{Action: Pass, StoreAway: v.StoreAway, Reason: "its APDUs cannot be sent: " + err.Error()}
		}
		v.Action, v.Way, v.Target = Route, WayPeer, target
		v.Peer, v.APDUs, v.Elements = decision.Peer, apdus, decision.Call.Elements
		v.MayStay = decision.MayStay
	case roles.Forward:
		v.Action, v.Way, v.Target = Route, WayOnward, target
	case roles.Place:
		v.Action, v.Way, v.Target, v.Placed = Route, WayOnward, target, true
		v.Caller, v.Class, v.Language, v.User = v.User, decision.Class, decision.Language, Party{}
	case roles.Rescue:
		v.Action, v.Way, v.Target, v.Emergency = Route, WayOnward, target, true
	case roles.Absent:
		v.Action, v.Cause = Absent, int(decision.Cause)
	case roles.Clear:
		v.Action, v.Cause = Reject, int(decision.Cause)
	case roles.Rerouted:
		v.Action, v.Cause, v.Rerouted = Reject, int(qsig.CauseNormalClearing), true
	case roles.Pass:
		v.Action, v.User = Pass, Party{}
	}
	return v
}
