package asterisk_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

type entry struct {
	number, pin string
	err         error
}

// logIn is a dialogue that reports what was keyed in. It ends with any further prompts.
func logIn(n *node, further ...connectors.Prompt) <-chan entry {
	entries := make(chan entry, 1)
	n.onCode(func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
		var e entry
		if e.number, e.err = line.Collect(ctx, connectors.AskNumber); e.err == nil {
			e.pin, e.err = line.Collect(ctx, connectors.AskPIN)
		}
		if e.err == nil {
			e.err = line.Say(ctx, append([]connectors.Prompt{connectors.LoggedIn, connectors.Goodbye}, further...)...)
		}
		entries <- e
		return 31
	})
	return entries
}

// prompted dials *11 from desk 1001 and waits for a sound to begin.
func (p *pbx) prompted(sound string) (call *lab.Call, mark int) {
	p.t.Helper()
	mark = p.Mark()
	call = p.dial("1001", "*11")
	p.ok(call.WaitAnswer(p.ctx))
	p.hears(mark, sound)
	return call, mark
}

func (p *pbx) hears(mark int, sound string) {
	p.t.Helper()
	p.ok(p.WaitPlayed(p.ctx, mark, "1001", sound))
}

func (p *pbx) hearsApology(call *lab.Call, mark int) {
	p.t.Helper()
	p.hears(mark, "im-sorry")
	p.ok(call.HangUp(p.ctx))
}

func TestDialogue(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	config := p.config("")
	config.Prompts["ask_number"] = "demo-instruct" // a minute long: only a key ends it in time
	n := p.start(config)
	entries := logIn(n)

	p.run("barge-in", func(p *pbx) {
		const pin = "77*04488"
		call, mark := p.prompted("demo-instruct")
		p.ok(call.Key(p.ctx, "1500#"))
		p.hears(mark, "agent-pass")
		p.ok(call.Key(p.ctx, pin+"#"))
		expect(p, "entry", await(p, entries), entry{number: "1500", pin: pin})
		p.ends(call, 200, 31)
		expect(p, "question", n.asked(), connectors.Call{Number: "*11", Desk: "1001", Caller: "1001"})
		expect(p, "sounds", strings.Join(p.Played(mark, "1001"), " "), "demo-instruct agent-pass beep beeperr vm-goodbye")
		logs := strings.Join(p.Process.Lines()[mark:], "\n") + n.logged.String()
		expect(p, "keys in the logs", strings.Contains(logs, pin) || strings.Contains(logs, "DTMF"), false)
	})
	entries = logIn(n, connectors.AskNumber) // so that the dialogue cannot end before a slow caller hangs up
	for _, step := range []struct{ name, keys, sound string }{
		{"at the first prompt", "", "demo-instruct"},
		{"within the number", "15", "demo-instruct"},
		{"at the second prompt", "1#", "agent-pass"},
		{"within the PIN", "1#2", "agent-pass"},
		{"at the result", "1#2#", "beep"},
	} {
		p.run("hang up "+step.name, func(p *pbx) {
			call, mark := p.prompted("demo-instruct")
			p.ok(call.Key(p.ctx, step.keys))
			p.hears(mark, step.sound)
			p.ok(call.HangUp(p.ctx))
			if e := await(p, entries); !errors.Is(e.err, connectors.ErrHungUp) {
				p.t.Errorf("got %+v, want a hang-up", e)
			}
		})
	}
	p.run("hang up at once", func(p *pbx) {
		p.ok(p.dial("1001", "*11").HangUp(p.ctx))
	})
}

func TestDialogueOutlastsItsLease(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	n := p.start(p.config(""))
	keyed, entries := make(chan struct{}), make(chan entry, 1)
	n.onCode(func(ctx context.Context, _ connectors.Call, line connectors.Line) int {
		<-keyed
		var e entry
		errs := []error{line.Say(ctx, connectors.AskNumber), nil, nil} // longer than the lease
		e.number, errs[1] = line.Collect(ctx, connectors.AskNumber)
		e.pin, errs[2] = line.Collect(ctx, connectors.AskPIN) // ended by a pause, also longer
		e.err = errors.Join(errs...)
		entries <- e
		return 0
	})
	call := p.dial("1001", "*12")
	p.ok(call.WaitAnswer(p.ctx))
	p.eventually("the dialogue", func() bool { return n.asked().Number == "*12" })
	p.ok(call.Key(p.ctx, "#11"))
	close(keyed)
	expect(p, "early keys", await(p, entries), entry{pin: "11"})
	p.ends(call, 200, causeNormal)
}

func TestDialogueWithoutANode(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	p.run("absent", func(p *pbx) {
		call, mark := p.prompted("please-try-call-later")
		p.ends(call, 200, 41)
		expect(p, "sounds", strings.Join(p.Played(mark, "1001"), "&"), strings.Join(asterisk.Config{}.Sounds(connectors.Unavailable), "&"))
	})
	p.run("frozen in a prompt", func(p *pbx) {
		child := p.startChild("")
		call, mark := p.prompted("agent-pass")
		p.ok(child.Freeze(p.ctx))
		p.ok(call.Key(p.ctx, "1234#"))
		p.hears(mark, "im-sorry")
		p.ok(child.Thaw())
		line, err := child.WaitLine(p.ctx, 0, "^collected")
		p.ok(err)
		expect(p, "what the woken node made of the keys", line, `collected "", `+connectors.ErrHungUp.Error())
		p.ends(call, 200, 41)
	})
}

func TestShutdown(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Globals: map[string]string{"PUM_NODES": "a,b"}})
	config := p.config("a")
	config.Prompts = map[string]string{"ask_number": "demo-instruct", "logged_in": "beep", "goodbye": "beep"}
	a, b := p.start(config), p.start(p.config("b"))
	a.onCall(always(routeTo("1003")))
	b.onCode(func(context.Context, connectors.Call, connectors.Line) int { return 34 })
	entries := logIn(a)

	slow, mark := p.prompted("demo-instruct")
	quick := p.dial("1002", "*11")
	p.ok(p.WaitPlayed(p.ctx, mark, "1002", "demo-instruct"))
	p.ok(quick.Key(p.ctx, "1#2"))
	stopped := make(chan struct{})
	go func() { a.stop(); close(stopped) }()
	p.eventually("draining", func() bool { return errors.Is(a.Ready(), reconnect.ErrStopping) })

	p.ok(quick.Key(p.ctx, "#"))
	expect(p, "the dialogue that finished", await(p, entries), entry{number: "1", pin: "2"})
	p.ends(quick, 200, 31)
	p.reaches(p.dial("carrier", "1500"), "1003")
	p.ends(p.dial("1002", "*11"), 200, 34)

	a.endDrain()
	expect(p, "the dialogue that was cut off", await(p, entries), entry{err: context.Canceled})
	await(p, stopped)
	p.hearsApology(slow, mark)
	expect(p, "calls left to the timeout", strings.Contains(a.logged.String(), "leaving calls"), false)
}

func TestStockSoundsExist(t *testing.T) {
	for _, prompt := range append(connectors.Prompts(), connectors.Spelled("+0123456789*#")) {
		sounds := asterisk.Config{}.Sounds(prompt)
		if len(sounds) == 0 {
			t.Errorf("%s has no sound", prompt)
		}
		for _, sound := range sounds {
			if !installation.HasSound(sound) {
				t.Errorf("%s has no sound %s, for %s", installation.Version, sound, prompt)
			}
		}
	}
}
