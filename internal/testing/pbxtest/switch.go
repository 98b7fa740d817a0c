package pbxtest

import (
	"context"
	"maps"
	"sync"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Switch is a fake that can be out of reach, and slow.
type Switch struct {
	mu         sync.Mutex
	Away       bool
	Delay      time.Duration // of the next lamp command
	lamps      map[string]int
	activities map[string]connectors.Activity
	Mailboxes  map[string]int
}

// With runs change under the lock, so that it may touch the fields.
func (f *Switch) With(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lamps == nil {
		f.lamps, f.activities, f.Mailboxes = map[string]int{}, map[string]connectors.Activity{}, map[string]int{}
	}
	change()
}

func (f *Switch) command(effect func()) (err error) {
	f.With(func() {
		if err = ErrAway; !f.Away {
			err = nil
			effect()
		}
	})
	return err
}

// ShowLamp implements [connectors.Switch].
func (f *Switch) ShowLamp(_ context.Context, desk string, messages int) error {
	var delay time.Duration
	f.With(func() { delay, f.Delay = f.Delay, 0 })
	time.Sleep(delay)
	return f.command(func() { f.lamps[desk] = messages })
}

// ShowActivity implements [connectors.Switch].
func (f *Switch) ShowActivity(_ context.Context, user string, activity connectors.Activity) error {
	return f.command(func() { f.activities[user] = activity })
}

// CountMessages implements [connectors.Switch].
func (f *Switch) CountMessages(_ context.Context, user string) (count int, err error) {
	var exists bool
	if err = f.command(func() { count, exists = f.Mailboxes[user] }); err == nil && !exists {
		err = connectors.ErrNoMailbox
	}
	return count, err
}

// WantLamps checks which lamps are lit, and with how many messages.
func (s *Site) WantLamps(want map[string]int) {
	s.T.Helper()
	synctest.Wait()
	s.PBX.With(func() {
		maps.DeleteFunc(s.PBX.lamps, func(_ string, messages int) bool { return messages == 0 })
		if !maps.Equal(s.PBX.lamps, want) {
			s.T.Errorf("the lamps at %s are %v, want %v", s.pinx.Name, s.PBX.lamps, want)
		}
	})
}

// WantActivity checks Anna's busy lamp.
func (s *Site) WantActivity(want connectors.Activity) {
	s.T.Helper()
	synctest.Wait()
	s.PBX.With(func() {
		if got := s.PBX.activities[Anna]; got != want {
			s.T.Errorf("%s shows %s as %v, want %v", s.pinx.Name, Anna, got, want)
		}
	})
}

// FillMailbox sets a mailbox's count, and tells the node.
func (s *Site) FillMailbox(user string, messages int) {
	s.PBX.With(func() { s.PBX.Mailboxes[user] = messages })
	s.Monitor.MailboxChanged(user)
	synctest.Wait()
}
