package scenario

import (
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// phone is a phone whose every step must succeed.
type phone struct {
	*lab.Phone
	site *site
}

func (p *phone) party() lab.Party { return lab.Party{Number: p.User, Name: "Desk " + p.User} }

// seat logs a user in without the dialogue, for scenarios about something else.
func (p *phone) seat(user lab.Party, flags ...string) *phone {
	p.site.Helper()
	p.site.run(slices.Concat([]string{"login", user.Number, p.User, "--pin", pin}, flags)...)
	return p
}

// waitUsers waits until the visited site has just these users at the desk.
func (p *phone) waitUsers(want ...string) {
	p.site.Helper()
	p.site.must(testbed.Eventually(p.site.ctx, func() error { return p.checkUsers(want) }))
}

func (p *phone) checkUsers(want []string) error {
	var record struct{ Users []string }
	if err := p.site.node().Get(p.site.ctx, "/v1/desks/"+p.User, &record); err != nil || slices.Equal(record.Users, want) {
		return err
	}
	return fmt.Errorf("%s has the users %v, want %v", p.User, record.Users, want)
}

func (p *phone) dial(number string, headers ...lab.Header) *lab.Call {
	p.site.Helper()
	call, err := p.Dial(number, headers...)
	p.site.must(err)
	return call
}

// ringing waits for a call to ring at p, and fails as soon as the call ends instead.
func (p *phone) ringing(call *lab.Call) *lab.Call {
	p.site.Helper()
	received, err := p.WaitRingOf(p.site.ctx, call)
	p.site.must(err)
	return received
}

// takes answers and ends the call that start makes. No other phone may ring. It returns what p displayed.
func (p *phone) takes(start func() *lab.Call) lab.Invite {
	w := p.site.world
	w.Helper()
	before := w.rings()
	call := start()
	received := p.ringing(call)
	w.must(received.Answer())
	w.must(call.WaitAnswer(w.ctx))
	w.must(call.HangUp(w.ctx))
	_, err := received.WaitEnd(w.ctx)
	w.must(err)
	equal(w, "the number of phones that rang", w.rings()-before, 1)
	equal(w, "the X-PUM-Facility header at a phone", received.Invite.Header("X-PUM-Facility"), "")
	return received.Invite
}

func (p *phone) reaches(number string, callee *phone, headers ...lab.Header) lab.Invite {
	p.site.Helper()
	return callee.takes(func() *lab.Call { return p.dial(number, headers...) })
}

// isRefused returns the SIP status of a call that must end with a Q.850 cause, and ring nowhere.
func (p *phone) isRefused(number string, cause int) int {
	w := p.site.world
	w.Helper()
	before := w.rings()
	outcome, err := p.dial(number).WaitEnd(w.ctx)
	w.must(err)
	equal(w, "the cause of the call to "+number, outcome.Cause, cause)
	equal(w, "the number of phones that rang", w.rings()-before, 0)
	return outcome.Status
}

// talk dials a feature code. A step is a prompt to wait for, or keys to press.
func (p *phone) talk(code string, steps ...any) *lab.Call {
	s := p.site
	s.Helper()
	mark := s.PBX.Mark()
	call := p.dial(code)
	for _, step := range steps {
		var err error
		switch step := step.(type) {
		case connectors.Prompt:
			mark, err = s.PBX.WaitPrompt(s.ctx, mark, p.User, step)
		case string:
			err = call.Key(s.ctx, step)
		}
		s.must(err)
	}
	return call
}

// converse is talk until the switch hangs up, with the given cause.
func (p *phone) converse(code string, cause int, steps ...[]any) {
	p.site.Helper()
	outcome, err := p.talk(code, slices.Concat(steps...)...).WaitEnd(p.site.ctx)
	p.site.must(err)
	equal(p.site.world, "the cause after "+code, outcome.Cause, cause)
}

func keyIn(number, pin string) []any {
	return []any{connectors.AskNumber, number + "#", connectors.AskPIN, pin + "#"}
}

func hear(steps ...any) []any { return steps }

// The Q.850 causes that the scenarios expect.
const (
	unallocated         = 1
	normal              = 16
	absent              = 20
	rejected            = 21
	routingError        = 25
	invalidNumberFormat = 28
	temporary           = 41
)
