package offices

import (
	"fmt"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// waitSessions waits until the ends of a person's sessions, as their home has them, are as wanted.
func (s *scene) waitSessions(p *person, wanted func(ends []time.Time) bool) {
	s.Helper()
	s.must(testbed.Eventually(s.ctx, func() error {
		var record struct{ Sessions []struct{ Expires time.Time } }
		if err := p.home.Node.Get(s.ctx, "/v1/users/"+p.Number, &record); err != nil {
			return err
		}
		var ends []time.Time
		for _, session := range record.Sessions {
			ends = append(ends, session.Expires)
		}
		if !wanted(ends) {
			return fmt.Errorf("the sessions of %s end at %v", p.Name, ends)
		}
		return nil
	}))
}

// The tables of both sites have the end. Past it, Eve is still the caller at her desk, and her class still bars a
// transfer to the carrier.
func aCallOutlastsItsSessionsEnd(s *scene) {
	s.afterwards(func() {
		s.command(s.berlin, "logout", "--all")
		s.eve.at, s.eve.loggedIn = s.eve.own, false
	})
	s.logIn(s.eve, s.paris.desk(1))
	bens, eves := s.connect(s.ben, s.eve)
	s.command(s.paris, "login", s.eve.Number, s.eve.at.User, "--pin", s.eve.PIN, "--duration", "3s")
	past := time.Now().Add(10 * time.Second) // an end is put off by 6 s at a time
	s.waitSessions(s.eve, func(ends []time.Time) bool { return len(ends) == 1 && ends[0].After(past) })

	s.hangUp(s.connect(s.eve, s.clara))
	s.hangUp(s.connect(s.clara, s.eve))
	s.must(eves.Transfer(s.ctx, outsideNumber))
	s.ends(bens)
	s.hangUp(eves)

	s.waitSessions(s.eve, func(ends []time.Time) bool { return len(ends) == 0 })
}
