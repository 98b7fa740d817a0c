package offices

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// sceneLimit only keeps a failure from hanging.
var sceneLimit = flag.Duration("scene-limit", time.Minute, "how long a scenario may wait before it fails")

// A scene is one run of a scenario.
type scene struct {
	*testing.T
	*company
	ctx   context.Context
	notes []string
}

// setUpLimit is for starting switches and nodes.
const setUpLimit = 3 * time.Minute

func (c *company) newScene(t *testing.T, limit time.Duration) *scene {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(t.Context()), limit)
	t.Cleanup(cancel)
	return &scene{T: t, company: c, ctx: ctx}
}

// play runs a scenario, and returns its notes. No phone may ring that the scenario did not wait for.
func (c *company) play(t *testing.T, scenario func(*scene)) []string {
	s := c.newScene(t, *sceneLimit)
	marks := []int{c.berlin.Mark(), c.paris.Mark()}
	t.Cleanup(func() {
		if t.Failed() {
			s.clearUp(marks)
		}
	})
	scenario(s)
	s.must(c.waitIdle(s.ctx))
	s.expectNoOtherRings()
	return s.notes
}

func (s *scene) expectNoOtherRings() {
	s.Helper()
	for _, at := range s.sites() {
		for _, p := range at.phones {
			for ; p.expected < p.Rings(); p.expected++ {
				stray, err := p.WaitRing(s.ctx)
				s.must(err)
				s.Errorf("%s rang too, with a call from %+v", p.User, stray.Invite.From)
			}
		}
	}
}

// clearUp keeps the logs of a scenario that has failed, and ends its calls for the sake of the next.
func (s *scene) clearUp(marks []int) {
	s.renew()
	for i, at := range s.sites() {
		log := filepath.Join(s.ArtifactDir(), at.Name+".log")
		s.must(os.WriteFile(log, []byte(at.Log(marks[i])), 0o600))
		s.Logf("with go test -artifacts, the switch's log stays in %s", log)
	}
	s.must(s.branches.Each(s.ctx, office.Branch.HangUpAll, office.Branch.WaitIdle))
	s.expectNoOtherRings()
}

// renew gives the scene new time, since a failure may have used it up.
func (s *scene) renew() { s.ctx = s.newScene(s.T, *sceneLimit).ctx }

// afterwards puts something back when the scenario ends, even if it fails.
func (s *scene) afterwards(restore func()) {
	s.Cleanup(func() {
		s.renew()
		restore()
	})
}

func (s *scene) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *scene) expect(what string, got, want any) {
	s.Helper()
	if got != want {
		s.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

func (s *scene) expectDeep(what string, got, want any) {
	s.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		s.Errorf("%s differs (-want +got):\n%s", what, diff)
	}
}

// note records something that must be as it was before adopt.
func (s *scene) note(what string, seen any) {
	s.notes = append(s.notes, fmt.Sprintf("%s: %+v", what, seen))
}

// customer is whose calls come from the carrier, and outsideNumber is theirs.
var customer = lab.Party{Number: outsideNumber, Name: "A Customer"}

const outsideNumber = "0897654321"

func (s *scene) dial(from *phone, number string) *lab.Call {
	s.Helper()
	call, err := from.Dial(number)
	s.must(err)
	return call
}

// dialIn is the customer's call to the DID of a number.
func (s *scene) dialIn(at *site, number string) *lab.Call {
	s.Helper()
	call, err := at.carrier().DialAs(customer, at.DID(number))
	s.must(err)
	return call
}

// rings waits until a phone rings, and fails if the call that should make it do so ends first.
func (s *scene) rings(p *phone, cause *lab.Call) *lab.Call {
	s.Helper()
	ringing, err := p.WaitRingOf(s.ctx, cause)
	s.must(err)
	p.expected++
	return ringing
}

// ringsFrom is rings for a call that must show a caller.
func (s *scene) ringsFrom(p *phone, cause *lab.Call, caller lab.Party) *lab.Call {
	s.Helper()
	ringing := s.rings(p, cause)
	s.expect("the caller at "+p.User, ringing.Invite.From, caller)
	return ringing
}

// answer picks up, and waits until the two hear each other.
func (s *scene) answer(ringing, other *lab.Call) {
	s.Helper()
	s.must(ringing.Answer())
	s.talk(ringing, other)
}

func (s *scene) talk(one, other *lab.Call) {
	s.Helper()
	s.must(lab.Talk(s.ctx, one, other))
}

// connect has one person call another, who answers. It returns the caller's end, and the other's.
func (s *scene) connect(from, to *person) (made, taken *lab.Call) {
	s.Helper()
	made = s.dial(from.at, to.Number)
	taken = s.ringsFrom(to.at, made, from.party())
	s.answer(taken, made)
	return made, taken
}

// hangUp ends a call at one phone, and waits until it has ended at the others.
func (s *scene) hangUp(call *lab.Call, others ...*lab.Call) {
	s.Helper()
	s.must(call.HangUp(s.ctx))
	for _, other := range others {
		s.ends(other)
	}
}

func (s *scene) ends(call *lab.Call) lab.Outcome {
	s.Helper()
	outcome, err := call.WaitEnd(s.ctx)
	s.must(err)
	return outcome
}

// SIP's statuses.
const (
	answered   = 200
	notFound   = 404
	incomplete = 484
	busyHere   = 486
)
