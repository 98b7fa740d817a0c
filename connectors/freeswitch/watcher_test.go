//go:build freeswitch

package freeswitch_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// notes is a connectors.Monitor that keeps the latest word on each subject.
type notes struct {
	latest      sync.Map
	connections int
}

func (n *notes) Connected(survey connectors.Survey) {
	n.Surveyed(survey)
	n.connections++
	n.latest.Store("connections", fmt.Sprint(n.connections))
}

func (n *notes) Surveyed(survey connectors.Survey) {
	for _, number := range []string{callerDesk, usersDesk} {
		n.Activity(number, survey.Activities[number])
	}
	n.Registration(handset, survey.Registrations[handset])
}

func (n *notes) Activity(number string, activity connectors.Activity) {
	n.latest.Store(number, map[connectors.Activity]string{connectors.Idle: "idle", connectors.Ringing: "ringing", connectors.Busy: "busy"}[activity])
}

func (n *notes) Registration(number, stamp string) {
	n.latest.Store("stamp of "+number, stamp)
	n.latest.Store(number, map[bool]string{true: "gone", false: "registered"}[stamp == ""])
}

func (n *notes) MailboxChanged(user string)   { n.latest.Store("mailbox", user) }
func (n *notes) LampWanted(number string)     { n.latest.Store("lamp", number) }
func (n *notes) ActivityWanted(user string)   { n.latest.Store("watched", user) }
func (n *notes) IsHandset(number string) bool { return number == handset }

func (b *bench) told(s *script, subject, wanted string) {
	b.Helper()
	b.must(testbed.Eventually(b.ctx, func() error {
		if got, _ := s.latest.Load(subject); got != wanted {
			return fmt.Errorf("the monitor has %v for %s, want %s", got, subject, wanted)
		}
		return nil
	}))
}

func TestWatching(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})

	b.run("a node that joins finds the calls in progress", func(b *bench) {
		early, late := always(toTheUsersDesk), always(toTheUsersDesk)
		b.start(early)
		call := b.dial(b.caller, user)
		received := b.ringing(call, b.users)
		b.start(late)
		both := func(subject, wanted string) {
			b.Helper()
			b.told(early, subject, wanted)
			b.told(late, subject, wanted)
		}
		both(callerDesk, "busy")
		both(usersDesk, "ringing")
		b.must(received.Answer())
		both(usersDesk, "busy")
		b.must(call.HangUp(b.ctx))
		both(callerDesk, "idle")
		both(usersDesk, "idle")
	})
	b.run("an event, a refresh and a survey give one stamp", func(b *bench) {
		early, late := &script{}, &script{}
		b.start(early)
		phone := b.phone(handset)
		b.told(early, handset, "registered")
		stamp, _ := early.latest.Load("stamp of " + handset)
		b.must(phone.Register(b.ctx))
		b.start(late)
		b.told(late, "stamp of "+handset, stamp.(string))

		moved := b.phone(handset)
		b.must(testbed.Eventually(b.ctx, func() error {
			if now, _ := early.latest.Load("stamp of " + handset); now == stamp || now == "" {
				return errors.New("a new registration has no new stamp")
			}
			return nil
		}))
		b.must(errors.Join(phone.Unregister(b.ctx), moved.Unregister(b.ctx)))
		b.told(early, handset, "gone")
	})
	b.run("mailboxes", func(b *bench) {
		s := &script{}
		b.start(s)
		b.must(b.site.SetMailbox(b.ctx, user, 2))
		b.told(s, "mailbox", user)
		count, err := s.pbx.CountMessages(b.ctx, user)
		b.must(err)
		want(b, "the messages", count, 2)
		_, err = s.pbx.CountMessages(b.ctx, "1999")
		want(b, "a stranger's mailbox", err, connectors.ErrNoMailbox)

		config, without := b.site.Connector, &script{}
		config.VoicemailProfile = ""
		b.launch(config, without)
		_, err = without.pbx.CountMessages(b.ctx, user)
		want(b, "a mailbox, without opting in", err, connectors.ErrNoMailbox)
	})
	b.run("lamps are wanted again", func(b *bench) {
		s := &script{}
		b.start(s)
		b.must(s.pbx.ShowLamp(b.ctx, usersDesk, 3))
		b.must(b.users.WaitLamp(b.ctx, 3))
		b.must(b.site.SetMailbox(b.ctx, usersDesk, 0)) // the desk's own, which overwrites the lamp
		b.told(s, "lamp", usersDesk)
		b.must(b.ordinary.Register(b.ctx))
		b.told(s, "lamp", ordinaryDesk)
		_, err := b.ordinary.Watch(b.ctx, "2001")
		b.must(err)
		b.told(s, "watched", "2001")
	})
	b.run("diagnosis", func(b *bench) {
		config := b.site.Connector
		b.diagnoses(b.launch(config, &script{}), "directory warning")
		config.Domain, config.Prompts, config.Trunks = "example.com", nil, map[string]freeswitch.Trunk{"paris": {Gateway: "none", Sources: []string{"127.0.0.2"}}}
		b.editConfig(`data="pum.xml"`, `data="none.xml"`)
		b.command("reloadxml")
		b.command("unload mod_hash")
		n := b.launch(config, &script{})
		b.fails(n, "mod_hash is not loaded")
		b.diagnoses(n, "modules failure, dialplan failure, directory failure, directory warning, trunks failure, sounds warning")
		config.Password = "wrong"
		b.diagnoses(b.launch(config, &script{}), "connection failure")
	})
}

// diagnoses compares the findings that are not fine.
func (b *bench) diagnoses(n node, wanted string) {
	b.Helper()
	var got []string
	for _, finding := range n.Diagnose(b.ctx) {
		if finding.Severity != connectors.Fine {
			got = append(got, finding.Subject+" "+string(finding.Severity))
			b.Log(finding)
		}
		want(b, "whether there is a remedy for "+finding.Message, finding.Remedy != "", finding.Severity != connectors.Fine)
	}
	want(b, "the findings", strings.Join(got, ", "), wanted)
}
