package pri

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// divertLife outlasts the way from Dial's forwarding to the dialplan's question.
const divertLife = 10 * time.Second

// A divert is a pumiDivert on one of Asterisk's outgoing calls (ECMA-284 6.5.1).
//
// ARI cannot move a call that is in Dial, but Asterisk does reroute on
// callRerouteing. So libpri is given that instead: Dial clears the old leg and
// enters the span's context at the hosting address, where the hook asks us and
// the new call gets its APDUs. Should we die in between, it still reaches the desk.
type divert struct {
	invokeID int
	original roles.Call
	apdus    []qsig.APDU // of the FACILITY message
	hosting  string
	at       time.Time
}

// receivedFacility turns a pumiDivert into a callRerouteing for libpri, or refuses it.
func (c *call) receivedFacility(message qsig.Message) verdict {
	isDivert := func(apdu qsig.APDU) bool { return invokes(apdu, qsig.PumiDivert.Code()) }
	apdus, _ := message.APDUs() // the rest is libpri's affair
	i := slices.IndexFunc(apdus, isDivert)
	if i < 0 {
		return verdict{}
	}
	id := apdus[i].InvokeID
	arg, err := qsig.PumiDivert.Argument(apdus[i])
	if err != nil {
		return c.refuse(qsig.RejectOf(id, qsig.ProblemMistypedArgument))
	}
	// 6.8.27.1 keeps PUMI from a pumoCall, and a call with pumiInform could go round for ever.
	settled := slices.ContainsFunc(c.setup.APDUs, func(apdu qsig.APDU) bool {
		return invokes(apdu, qsig.PumiInform.Code(), qsig.PumoCall.Code())
	})
	facilities, err := c.asCallRerouteing(id, arg)
	dialable := strings.Trim(arg.HostingAddr.Digits, "0123456789") == "" // Asterisk reads a slash as a channel to dial
	if err != nil || !c.proceeding || settled || !dialable || !c.span.server.hooked.Load() {
		return c.refuse(qsig.ReturnError(id, qsig.ErrNotAvailable)) // 6.5.1.2
	}
	c.proceeding = false
	c.divert = &divert{invokeID: id, original: c.setup, apdus: apdus, hosting: arg.HostingAddr.Digits, at: time.Now()}
	c.span.diverts = append(slices.DeleteFunc(c.span.diverts, (*divert).expired), c.divert)

	message.Elements = slices.DeleteFunc(message.Elements, func(e qsig.Element) bool { return slices.ContainsFunc(apdusIn(e), isDivert) })
	message.Add(facilities...)
	return replacement(message)
}

// refuse lets libpri have the message too, which ignores the operation.
func (c *call) refuse(answer qsig.APDU) verdict {
	return verdict{then: func() {
		facilities, _ := qsig.FacilityElements(answer)                         // it always fits
		_ = c.Send(qsig.Message{Type: qsig.MsgFacility, Elements: facilities}) // or else T2 ends it
	}}
}

func (c *call) asCallRerouteing(id int, arg qsig.PumiDivertArg) ([]qsig.Element, error) {
	speech := []byte{byte(qsig.IEBearerCapability), 3, 0x80, 0x90, 0xa3} // required, though Asterisk keeps the call's own
	user := qsig.PresentedNumber{Number: qsig.Number(cmp.Or(arg.Identity.Number.Digits, c.setup.Called))}
	invoke, err := qsig.CallRerouteing.Invoke(id, qsig.CallRerouteingArg{
		Called: qsig.Address{Number: arg.HostingAddr}, Counter: 1, Elements: speech, LastRerouteing: user, Calling: arg.Calling,
	})
	if err != nil {
		return nil, err
	}
	return qsig.FacilityElements(invoke)
}

// answerDivert turns libpri's answer to callRerouteing into one to pumiDivert.
func (c *call) answerDivert(message qsig.Message) verdict {
	id := c.divert.invokeID
	for i, e := range message.Elements {
		apdus := apdusIn(e) // libpri gives each an element of its own
		if len(apdus) != 1 || apdus[0].Component == qsig.Invoke || apdus[0].InvokeID != id {
			continue
		}
		answer := qsig.ReturnError(id, qsig.ErrNotAvailable)
		if apdus[0].Component == qsig.Result {
			answer, _ = qsig.PumiDivert.Return(id, qsig.DummyRes{}) // an empty result always encodes
		} else {
			c.span.diverts = slices.DeleteFunc(c.span.diverts, func(d *divert) bool { return d == c.divert })
		}
		facilities, _ := qsig.FacilityElements(answer) // it always fits
		message.Elements[i], c.divert = facilities[0], nil
		return replacement(message)
	}
	return verdict{}
}

func (d *divert) expired() bool { return time.Since(d.at) > divertLife }

// takeDivert finds the pumiDivert behind a call that Dial has forwarded to
// number. Among several for one desk, the caller tells them apart.
func (s *span) takeDivert(number, caller string) *divert {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.diverts = slices.DeleteFunc(s.diverts, (*divert).expired)
	i := slices.IndexFunc(s.diverts, func(d *divert) bool { return d.hosting == number && d.original.Calling.Number.Digits == caller })
	if i < 0 {
		i = slices.IndexFunc(s.diverts, func(d *divert) bool { return d.hosting == number })
	}
	if i < 0 {
		return nil
	}
	found := s.diverts[i]
	s.diverts = slices.Delete(s.diverts, i, i+1)
	return found
}
