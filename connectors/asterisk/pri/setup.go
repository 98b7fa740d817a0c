package pri

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Asterisk does not tell the dialplan a call's reference. But it hands a SETUP's
// Keypad facility both ways, and QSIG has no use for that element. So a token
// there, which never reaches the wire, ties a SETUP to a channel.
const (
	ieKeypad      qsig.ElementID = 0x2c
	ieRedirecting qsig.ElementID = 0x74

	tokenPrefix = "*#77*"
	// outgoingMark follows the prefix on an incoming SETUP with pumoCall. By it a dialplan
	// that gets no verdict can tell that the number called may be the caller's own.
	outgoingMark = "*"
	// ticketLife outlasts the way from a verdict to Dial, and the repeat of a SETUP after T303.
	ticketLife = time.Minute
)

func newToken(mark string) string {
	return fmt.Sprintf("%s%s%015d", tokenPrefix, mark, rand.Int64N(1e15))
}

// A ticket holds what is to go into the SETUP that bears its token.
type ticket struct {
	apdus    []qsig.APDU
	elements []qsig.Element
	user     string // for whom the call is, if it has been diverted
}

type tickets struct{ byToken sync.Map }

func (t *tickets) issue(content *ticket) (token string) {
	token = newToken("")
	t.byToken.Store(token, content)
	time.AfterFunc(ticketLife, func() { t.byToken.Delete(token) })
	return token
}

func (t *tickets) find(token string) (*ticket, bool) {
	content, ok := t.byToken.Load(token)
	if !ok {
		return nil, false
	}
	return content.(*ticket), true
}

// travels reports whether an element goes with a call from one SETUP into the
// next (ECMA-284 6.5.1.1). The bearer is not among them: it must stay Asterisk's.
func travels(e qsig.Element) bool {
	if e.Codeset != 0 {
		return e.Codeset == qsig.TransitCounterElement(0).Codeset && e.ID == qsig.IETransitCounter
	}
	return slices.Contains([]qsig.ElementID{qsig.IEProgress, qsig.IECallingSubaddress, qsig.IECalledSubaddress, qsig.IELowLayer, qsig.IEHighLayer}, e.ID)
}

// receivedSetup gives an incoming call the token by which the dialplan will name it.
func (s *span) receivedSetup(ref qsig.CallRef, setup qsig.Message) verdict {
	if _, taken := setup.Find(ieKeypad); taken {
		return verdict{} // the dialplan may need those digits, so the call stays an ordinary one
	}
	repeated := s.calls[ref]
	c := s.remember(ref, setup)
	switch {
	case repeated != nil: // after T303, Asterisk keeps the first token
		c.token = repeated.token
	case slices.ContainsFunc(c.setup.APDUs, isPumoCall):
		c.token = newToken(outgoingMark)
	default:
		c.token = newToken("")
	}
	setup.Add(qsig.Element{ID: ieKeypad, Data: []byte(c.token)})
	return replacement(setup)
}

// transmittedSetup exchanges an outgoing call's token for the contents of its ticket.
func (s *span) transmittedSetup(setup qsig.Message) (v verdict) {
	keypad, _ := setup.Find(ieKeypad)
	if token := string(keypad.Data); strings.HasPrefix(token, tokenPrefix) {
		setup.Elements = slices.DeleteFunc(setup.Elements, func(e qsig.Element) bool { return e.Codeset == 0 && e.ID == ieKeypad })
		content, ok := s.server.tickets.find(token)
		if ok {
			setup, ok = content.fill(setup)
		}
		if v = replacement(setup); !ok {
			v.then = func() {
				s.log.Warn("a call went out without its APDUs", "why", "another node routed it, or its SETUP has no room for them")
			}
		}
	}
	s.remember(setup.CallRef, setup)
	return v
}

// fill adds to libpri's SETUP as much as fits in one frame, which is all that many PINXs can receive.
func (t *ticket) fill(setup qsig.Message) (qsig.Message, bool) {
	essential := slices.DeleteFunc(slices.Clone(t.apdus), func(apdu qsig.APDU) bool {
		return !invokes(apdu, qsig.PumiInform.Code(), qsig.PumoCall.Code())
	})
	for _, attempt := range []ticket{*t, {apdus: t.apdus, user: t.user}, {apdus: essential, user: t.user}} {
		filled, err := attempt.addTo(setup)
		if err != nil {
			continue
		}
		if raw, err := filled.AppendBinary(nil); err == nil && len(raw) <= n201 {
			return filled, true
		}
	}
	return setup, false
}

func (t ticket) addTo(setup qsig.Message) (qsig.Message, error) {
	setup.Elements = slices.DeleteFunc(slices.Clone(setup.Elements), t.supersedes)
	libpris, _ := setup.APDUs() // only their identifiers matter
	facilities, err := qsig.FacilityElements(withFreeIDs(t.apdus, libpris)...)
	setup.Add(facilities...)
	for _, e := range t.elements {
		present := slices.ContainsFunc(setup.Elements, func(own qsig.Element) bool { return own.ID == e.ID && own.Codeset == e.Codeset })
		if travels(e) && !present {
			setup.Add(e)
		}
	}
	return setup, err
}

// supersedes reports whether an element of libpri's gives way to the ticket's
// APDUs. The dialplan marks a call as diverted from the user, for the sake of
// SIP phones; in QSIG, pumiInform says that, and the call has not been forwarded.
func (t ticket) supersedes(e qsig.Element) bool {
	if e.Codeset == 0 && e.ID == ieRedirecting {
		return t.user != "" && strings.HasSuffix(string(e.Data), t.user)
	}
	return slices.ContainsFunc(apdusIn(e), func(own qsig.APDU) bool {
		if t.user != "" && invokes(own, qsig.DivertingLegInformation2.Code()) {
			if arg, err := qsig.DivertingLegInformation2.Argument(own); err == nil && arg.Diverting != nil && arg.Diverting.Number.Digits == t.user {
				return true
			}
		}
		return slices.ContainsFunc(t.apdus, func(ours qsig.APDU) bool { return invokes(own, ours.Opcode) })
	})
}

// apdusIn returns the sound APDUs of a Facility element, and none for another.
func apdusIn(e qsig.Element) []qsig.APDU {
	apdus, _ := qsig.Message{Elements: []qsig.Element{e}}.APDUs()
	return apdus
}

// withFreeIDs renumbers the invokes whose identifier libpri has used in the same message.
func withFreeIDs(apdus, libpris []qsig.APDU) []qsig.APDU {
	apdus = slices.Clone(apdus)
	uses := func(among []qsig.APDU, id int) bool {
		return slices.ContainsFunc(among, func(other qsig.APDU) bool { return other.InvokeID == id })
	}
	for i := range apdus {
		for id := math.MaxInt16; uses(libpris, apdus[i].InvokeID); id-- {
			if !uses(apdus, id) {
				apdus[i].InvokeID = id
			}
		}
	}
	return apdus
}
