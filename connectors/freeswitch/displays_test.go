//go:build freeswitch

package freeswitch_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestKeysFromAMachine(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	entries := make(chan string, 1)
	b.start(logIn(entries))
	start := b.site.Mark()
	for range 10 {
		mark, call := b.site.Mark(), b.dial(b.caller, "*11")
		b.hears(mark, connectors.AskNumber)
		b.must(call.SpeedDial(b.ctx, "1002#73*91#"))
		want(b, "entry", b.next(entries), "1002 73*91")
		b.must(call.HangUp(b.ctx))
	}
	want(b, "the PIN in the log", strings.Contains(strings.Join(b.site.Running().Lines()[start:], "\n"), "73*91"), false)
}

func TestDisplays(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	s := &script{converse: func(ctx context.Context, line connectors.Line) int {
		party := connectors.Party{Number: "1500", Name: "Zoë \"Z\", O'Neil & ${version}|\r\n\r\nX"}
		if line.(connectors.DisplayLine).Show(ctx, party) == nil {
			_, _ = line.Collect(ctx, connectors.AskNumber) // until the caller hangs up
		}
		return 16
	}}
	b.start(s)
	b.must(b.users.PassFor(b.ctx, "Acme 100"))

	b.run("the name during a call", func(b *bench) {
		call := b.dial(b.users, "*11")
		b.must(call.WaitShown(b.ctx, lab.Party{Number: "1500", Name: "Zoë 'Z', O'Neil & version X"}))
		b.must(call.HangUp(b.ctx))
	})
	b.run("requests outside a call", func(b *bench) {
		pusher := s.pbx.(connectors.Pusher)
		contacts, err := pusher.Contacts(b.ctx, []string{b.users.User, "1999"})
		b.must(err)
		contact := contacts[b.users.User][0]
		want(b, "make", contact.UserAgent, "Acme 100")
		const body = "<a b=\"c\">Zoë, ${version} \\ R&amp;D O'Neil %41 %s</a>\r\n\r\napi status\n\n"
		for _, push := range []lab.Push{
			{Method: "MESSAGE", ContentType: "text/plain", Body: body},
			{Method: "MESSAGE", ContentType: "text/plain"},
			{Method: "NOTIFY", Event: "Yealink-xml", ContentType: "application/xml", Body: body},
		} {
			mark := len(b.users.Pushes())
			request := connectors.Push{Event: push.Event, ContentType: push.ContentType, Body: push.Body}
			b.must(pusher.Push(b.ctx, contact, request))
			got, err := b.users.WaitPush(b.ctx, mark, "")
			b.must(err)
			want(b, "request", got, push)
		}
	})
}

func TestAForwardLeftBehind(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{After: `
		<extension><condition field="destination_number" expression="^8001$">
		  <action application="bridge" data="user/1001@127.0.0.1"/>
		</condition></extension>`}, connectors.Settings{})
	watched := func(watch roles.ForwardWatch) []connectors.Entry {
		entries := seated(connectors.Party{Number: "1001", Name: "Anna"}, a.users.User, "")
		entries[1].Forwards = &watch
		return entries
	}
	a.users.ForwardAll("7000")
	a.with("is not followed", watched(roles.ForwardWatch{Any: true}), func(a *adopted) {
		a.reaches(a.dial(a.caller, "1001"), a.voicemail)
		a.ends(a.dial(a.caller, "8001"), 44) // a rule that has no voicemail
	})
	ended := roles.ForwardWatch{Any: true, Until: time.Now().Add(-time.Minute)}
	a.with("beyond the row's end", watched(ended), func(a *adopted) {
		a.reaches(a.dial(a.caller, "1001"), a.carrier)
	})
	unanswered := map[state.ForwardKind]string{state.ForwardWhenUnanswered: "7000"}
	a.with("once it has rung", watched(roles.ForwardWatch{Refused: unanswered}), func(a *adopted) {
		a.reaches(a.dial(a.caller, "1001"), a.carrier)
		a.users.ForwardAll("")
		call := a.dial(a.caller, "1001")
		ringing := a.ringing(call, a.users)
		want(a.bench, "ringback", call.WaitRingback(a.ctx), true)
		a.must(ringing.Forward("7000"))
		a.reaches(call, a.voicemail)
	})
}

func TestTheDoctorNamesMissingSounds(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	for _, file := range []string{"digits/7.wav", "lab/ask_pin.wav"} {
		b.must(os.Remove(filepath.Join(b.site.Dir, "sounds", file)))
	}
	var named string
	for _, finding := range b.start(&script{}).Diagnose(b.ctx) {
		if finding.Subject == "sounds" && finding.Severity == connectors.Warning {
			_, named, _ = strings.Cut(finding.Message, ": ")
		}
	}
	want(b, "missing", named, "digits/7.wav, lab/ask_pin.wav")
}
