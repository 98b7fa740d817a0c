package offices

import (
	"errors"
	"regexp"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// A stage is how far the offices have come with the sidecar. They only move forward.
type stage int

const (
	beforeAdopt stage = iota
	adopted
	undone
)

// A seating is a state of the offices, in which every scenario is played.
type seating struct {
	name  string
	stage stage
	// seat logs people in. All others are logged in nowhere, at their own phones.
	seat      func(*scene)
	away      bool // Anna and Eve are in paris
	nodesDead bool
	quick     bool
}

var seatings = []seating{
	{name: "before adopt", stage: beforeAdopt, quick: true},
	{name: "logged in nowhere", stage: adopted, quick: true},
	{name: "logged in at own phones", stage: adopted, seat: atOwnPhones},
	{name: "at other desks", stage: adopted, seat: atOtherDesks, quick: true},
	{name: "at phones of colleagues", stage: adopted, seat: atColleaguesPhones},
	{name: "after guests have left", stage: adopted, seat: afterGuests},
	{name: "at another site", stage: adopted, seat: atAnotherSite, away: true, quick: true},
	{name: "at other desks with dead nodes", stage: adopted, seat: atOtherDesks, nodesDead: true},
	{name: "at another site with dead nodes", stage: adopted, seat: atAnotherSite, away: true, nodesDead: true},
	{name: "after undo", stage: undone},
}

func atOwnPhones(s *scene) {
	for _, p := range s.staff() {
		s.logIn(p, p.own)
	}
}

func atOtherDesks(s *scene) {
	for i, p := range s.staff() {
		s.logIn(p, s.berlin.desk(i+1))
	}
}

func atColleaguesPhones(s *scene) {
	s.logIn(s.anna, s.frank.own)
	s.logIn(s.eve, s.gina.own)
}

// afterGuests has people whose rights differ sit at each other's phones, and leave again.
func afterGuests(s *scene) {
	s.logIn(s.anna, s.eve.own)
	s.logIn(s.eve, s.anna.own)
	s.logOut(s.anna)
	s.logOut(s.eve)
}

func atAnotherSite(s *scene) {
	s.logIn(s.anna, s.paris.desk(1))
	s.logIn(s.eve, s.paris.desk(2))
}

func withSidecar(s seating) bool { return s.stage == adopted }
func withNodes(s seating) bool   { return !s.nodesDead }
func atHome(s seating) bool      { return !s.away }

// unseated is for scenarios that log people in by themselves.
func unseated(s seating) bool { return s.seat == nil && s.stage != undone }

// arrange takes the offices from the last seating to the next.
func (c *company) arrange(t *testing.T, next seating) {
	s := c.newScene(t, setUpLimit)
	if c.seats.nodesDead {
		s.startNodes()
	}
	s.logAllOut()
	if c.seats.stage == beforeAdopt && next.stage != beforeAdopt {
		s.adopt()
	}
	if next.stage == undone {
		s.undo()
	}
	c.seats = next
	if next.seat != nil {
		next.seat(s)
		s.settleIn()
	}
	if next.nodesDead {
		s.killNodes()
	}
}

// settleIn has a call ring for each newcomer. Until then their phone's forwarding might be the last user's.
func (s *scene) settleIn() {
	s.Helper()
	for _, p := range s.staff() {
		if p.at == p.own {
			continue
		}
		call := s.dial(s.paul.at, p.Number)
		ringing := s.rings(p.at, call)
		inDoubt := regexp.MustCompile(p.at.User + ".*forwards nothing")
		s.must(testbed.Eventually(s.ctx, func() error {
			if row := inDoubt.FindString(s.command(p.at.site, "table", "show")); row != "" {
				return errors.New(row)
			}
			return nil
		}))
		s.hangUp(call, ringing)
	}
	s.must(s.waitIdle(s.ctx))
}

func (s *scene) killNodes() {
	for _, b := range s.branches {
		b.Node.Process.Kill()
	}
}

func (s *scene) startNodes() {
	s.Helper()
	s.must(s.branches.Each(s.ctx, office.Branch.StartNode, office.Branch.WaitReady))
}

func (s *scene) adopt() {
	s.Helper()
	s.must(s.branches.Each(s.ctx, office.Branch.Init))
	s.nameSpecialNumbers()
	for _, at := range s.sites() {
		at.original = s.configuration(at)
	}
	s.must(s.branches.Each(s.ctx, office.Branch.AdoptWithUsers, office.Branch.WaitTrunk))
	s.startNodes()
	s.command(s.berlin, "user", "set", s.eve.Number, "--class", "internal")
}

// undo removes the sidecar as the guides say, and expects the switches' files to be what they were.
func (s *scene) undo() {
	s.Helper()
	for _, at := range s.sites() {
		s.must(at.Node.Process.Stop(s.ctx))
		s.must(at.AdoptWith(s.ctx, "--undo"))
		s.expectDeep("the configuration of "+at.Name, s.configuration(at), at.original)
	}
	s.must(s.branches.Each(s.ctx, office.Branch.WaitTrunk))
}
