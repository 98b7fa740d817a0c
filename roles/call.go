package roles

import (
	"context"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Call is the content of a call's SETUP, as far as the procedures care.
type Call struct {
	Called  string
	Calling qsig.PresentedNumber
	// Elements are the bearer, compatibility, progress, subaddress and transit
	// counter elements. Without a Bearer capability, it is a voice call.
	Elements []qsig.Element
	APDUs    []qsig.APDU
}

// Origin says how a call reached this site.
type Origin struct {
	// Peer is the peer on whose trunk or span the call came. A call from anywhere
	// else has no right to APDUs, and they are ignored.
	Peer string
	// Leg, if set, exchanges messages with that peer on this call. A SIP trunk cannot.
	Leg Leg
}

// Leg is the signalling of one call between two PINXs.
type Leg interface {
	// Send sends a FACILITY or PROGRESS message under the call's reference.
	Send(message qsig.Message) error
	// Receive returns the APDUs of the next message that has any. It fails once the call is cleared.
	Receive(ctx context.Context) ([]qsig.APDU, error)
}

// Action is what a switch is to do with a call.
type Action string

// The actions.
const (
	// Pass leaves the call to the switch's ordinary routing.
	Pass Action = "pass"
	// Ring sends it to the phone at this site that Call.Called names.
	Ring Action = "ring"
	// Send sends Call to Peer.
	Send Action = "send"
	// Forward has the switch route Call as it ordinarily would, since the user's calls are forwarded.
	Forward Action = "forward"
	// Place has the switch route Call as it ordinarily would, as a call that User makes.
	Place Action = "place"
	// Rescue has the switch place Call as the desk's emergency call, since another site's emergency number was dialled.
	Rescue Action = "rescue"
	// Absent means that the user is logged in nowhere; Cause is 20.
	Absent Action = "absent"
	// Clear ends the call with Cause.
	Clear Action = "clear"
	// Rerouted means that the previous PINX has taken the call back, and clears this leg.
	Rerouted Action = "rerouted"
)

// Decision is the outcome of a call-related procedure.
type Decision struct {
	Action Action
	Cause  qsig.Cause
	Peer   string // with Send
	Call   Call   // with Ring, Send, Forward and Place: the call as it goes on
	// User is whom the call is for or, if they place it, from. It is blank if their call is to show the desk's number.
	User, Name string
	Class      string // with Place: the user's class of service
	Language   string // with Place: the language of the user's prompts
	// MayStay, with Send, means that a visitor's call would escape no rule of their home if it were placed here.
	MayStay bool
	// OwnPhone, with Pass, means that the call is from a user's own phone. Class and Language are then theirs.
	OwnPhone bool
	// Forwarder is the last user whose forwarding the call has followed here, if any.
	Forwarder string
	// StoreAway means that the site's store failed, so the decision may have missed a session.
	StoreAway bool
	Why       string
}

func pass(why string) Decision { return Decision{Action: Pass, Why: why} }

func clearWith(cause qsig.Cause, why string) Decision {
	return Decision{Action: Clear, Cause: cause, Why: why}
}

func pick(elements []qsig.Element, ids ...qsig.ElementID) []qsig.Element {
	return slices.DeleteFunc(slices.Clone(elements), func(e qsig.Element) bool { return e.Codeset != 0 || !slices.Contains(ids, e.ID) })
}

// embed encodes some of a call's elements as a PSS1InformationElement.
func embed(elements []qsig.Element, ids ...qsig.ElementID) ([]byte, error) {
	var ordered qsig.Message
	ordered.Add(pick(elements, ids...)...)
	return qsig.AppendElements(nil, ordered.Elements...)
}

func (c Call) withBearer() Call {
	if len(pick(c.Elements, qsig.IEBearerCapability)) == 0 {
		c.Elements = append([]qsig.Element{speech}, c.Elements...)
	}
	return c
}

func (c Call) subaddress(id qsig.ElementID) *qsig.Subaddress {
	for _, element := range pick(c.Elements, id) {
		if subaddress, err := qsig.ParseSubaddress(element); err == nil {
			return &subaddress
		}
	}
	return nil
}

func (c Call) callingName() *qsig.Name {
	if arg, ok := argumentOf(qsig.CallingName, c.APDUs); ok {
		return &arg.Name
	}
	return nil
}

// callingForAPDU returns the calling number in a form that an APDU can hold.
func (c Call) callingForAPDU() qsig.PresentedNumber {
	calling := c.Calling
	if !isDigits(calling.Number.Digits, maxDigits) {
		calling.Number = qsig.PartyNumber{}
		if calling.Presentation == qsig.PresentationAllowed {
			calling.Presentation = qsig.PresentationUnavailable
		}
	}
	return calling
}

// without returns the invokes among apdus that are of none of ops.
func without(apdus []qsig.APDU, ops ...qsig.Opcode) []qsig.APDU {
	return slices.DeleteFunc(slices.Clone(apdus), func(apdu qsig.APDU) bool { return apdu.Component != qsig.Invoke || invokes(apdu, ops...) })
}

func only(apdus []qsig.APDU, ops ...qsig.Opcode) []qsig.APDU {
	return slices.DeleteFunc(slices.Clone(apdus), func(apdu qsig.APDU) bool { return !invokes(apdu, ops...) })
}

func sendOn(leg Leg, apdus ...qsig.APDU) error {
	elements, err := qsig.FacilityElements(apdus...)
	if err != nil {
		return err
	}
	return leg.Send(qsig.Message{Type: qsig.MsgFacility, Elements: elements})
}
