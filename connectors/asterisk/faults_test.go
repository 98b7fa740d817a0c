package asterisk_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// stall misses the deadline and then gives a verdict that would lose the call.
func stall(ctx context.Context, _ connectors.Call) connectors.Verdict {
	<-ctx.Done()
	time.Sleep(2 * time.Second)
	return connectors.Verdict{Action: connectors.Reject}
}

// goesOn checks that a call rings the ordinary desk within 1.5 s. A busy
// machine only adds delay, so the best of a few tries is what counts.
func (p *pbx) goesOn() {
	p.t.Helper()
	for range 5 {
		start := time.Now()
		call := p.dial("1001", "1002")
		ringing := p.rings("1002")
		took := time.Since(start)
		p.talk(call, ringing)
		p.t.Logf("rang after %v", took.Round(time.Millisecond))
		if took < 1500*time.Millisecond {
			return
		}
	}
	p.t.Error("the call never went on within 1.5 s")
}

func TestCallsGoOn(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{})
	p.run("absent", (*pbx).goesOn)
	p.run("frozen, then killed", func(p *pbx) {
		child := p.startChild("")
		p.ends(p.dial("1001", "1002"), 503, 34)
		p.ok(child.Freeze(p.ctx))
		p.goesOn()

		mark := p.Mark()
		cancelled, kept := p.dial("1003", "1001"), p.dial("1001", "1002")
		for _, caller := range []string{"1001", "1003"} {
			_, err := p.Process.WaitLine(p.ctx, mark, `TryExec\("PJSIP/`+caller)
			p.ok(err)
		}
		p.ok(cancelled.HangUp(p.ctx))
		child.Kill()
		p.reaches(kept, "1002")
		p.goesOn()
	})
	n := p.start(p.config(""))
	p.run("healthy", (*pbx).goesOn)
	p.run("slow handler", func(p *pbx) {
		n.onCall(stall)
		p.goesOn()
	})
	p.run("panicking handler", func(p *pbx) {
		n.onCall(func(context.Context, connectors.Call) connectors.Verdict { panic("on purpose") })
		p.goesOn()
		p.logs(n, "on purpose")
	})
}

func TestMissingModuleCostsNoCall(t *testing.T) {
	t.Parallel()
	for _, module := range []string{"app_stasis", "func_strings", "func_timeout"} {
		t.Run(module, func(t *testing.T) {
			p := newPBX(t, lab.SiteConfig{Without: []string{module}})
			p.start(p.config("")).onCall(always(connectors.Verdict{Action: connectors.Reject}))
			p.reaches(p.dial("1001", "1002"), "1002")
		})
	}
}

func TestNodesShareTheDeadline(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Globals: map[string]string{"PUM_NODES": "dead, n-1,,n-2,n-3,n-4,n-5,n-6,n-7"}})
	var nodes []*node
	for i := range 7 {
		nodes = append(nodes, p.start(p.config(fmt.Sprint("n-", i+1))))
		nodes[i].onCall(stall)
	}
	p.run("all stall", (*pbx).goesOn)
	p.run("one that has lost its store leaves the call to the next", func(p *pbx) {
		nodes[0].onCall(always(connectors.Verdict{Action: connectors.Pass, StoreAway: true}))
		for _, n := range nodes[1:] {
			n.onCall(always(routeTo("1003")))
		}
		p.reaches(p.dial("1001", "1500"), "1003")
	})
	p.run("the second answers", func(p *pbx) {
		nodes[0].stop()
		for _, n := range nodes[1:] {
			n.onCall(func(ctx context.Context, _ connectors.Call) connectors.Verdict {
				if deadline, ok := ctx.Deadline(); !ok || time.Until(deadline) >= 250*time.Millisecond {
					return connectors.Verdict{Action: connectors.Pass}
				}
				return routeTo("1003")
			})
		}
		p.reaches(p.dial("1001", "1500"), "1003")
	})
}

func TestLateAnswers(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{
		Globals: map[string]string{"PUM_NODES": "a,b"},
		Dialplan: `
exten => 7,1,Set(PUM_NODES=a)
 same => n,Gosub(pum-route,s,1(1500))
 same => n,Set(PUM_NODES=b)
 same => n,Goto(numbers,1500,1)`,
	})
	a, b := p.startChild("a"), p.start(p.config("b"))
	wake := func(ctx context.Context) error {
		mark := len(a.Lines())
		err := a.Thaw()
		if err == nil {
			_, err = a.WaitLine(ctx, mark, "moved on before the answer")
		}
		return err
	}

	p.run("the call is ringing", func(p *pbx) {
		p.ok(a.Freeze(p.ctx))
		call := p.dial("1001", "1002")
		ringing := p.rings("1002")
		p.ok(wake(p.ctx))
		p.talk(call, ringing)
	})
	p.run("another node is deciding", func(p *pbx) {
		p.ok(a.Freeze(p.ctx))
		woken := make(chan error, 1)
		b.onCall(func(context.Context, connectors.Call) connectors.Verdict {
			woken <- wake(p.ctx)
			return routeTo("1003")
		})
		call := p.dial("1001", "7")
		p.ok(await(p, woken))
		p.reaches(call, "1003")
	})
	p.run("another node holds the dialogue", func(p *pbx) {
		p.ok(a.Freeze(p.ctx))
		entries := logIn(b)
		call, mark := p.prompted("agent-user")
		p.ok(call.Key(p.ctx, "1"))
		p.ok(wake(p.ctx))
		p.ok(call.Key(p.ctx, "2#"))
		p.hears(mark, "agent-pass")
		p.ok(call.Key(p.ctx, "3#"))
		expect(p, "entry", await(p, entries), entry{number: "12", pin: "3"})
		p.ends(call, 200, 31)
	})
}

func TestConnection(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Dialplan: "exten => 7,1,Stasis(pum,other)\n same => n,Hangup(17)"})

	p.run("wrong password", func(p *pbx) {
		config := p.config("")
		config.Password = "not-the-secret"
		n := p.launch(config)
		p.unready(n, "wrong user name or password")
		expect(p, "password in the log", strings.Contains(n.logged.String(), config.Password), false)
	})
	p.run("read-only user", func(p *pbx) {
		config := p.config("")
		config.Username = p.ARIViewer
		p.unready(p.launch(config), "read_only")
	})
	p.run("wrong path", func(p *pbx) {
		config := p.config("")
		config.URL += "/elsewhere"
		p.unready(p.launch(config), "no ARI events at this URL")
	})
	p.run("a call that bypassed the dialplan file", func(p *pbx) {
		p.start(p.config(""))
		p.ends(p.dial("1001", "7"), 486, 17)
	})
	p.run("two nodes with one name", func(p *pbx) {
		first := p.start(p.config("pum"))
		first.onCall(always(routeTo("1002")))
		second := p.start(p.config("pum"))
		second.onCall(always(routeTo("1003")))
		p.unready(first, "same app name")
		p.reaches(p.dial("1001", "1500"), "1003")
		second.stop()
		p.ready(first)
		p.reaches(p.dial("1001", "1500"), "1002")
	})
	p.run("silent link", func(p *pbx) {
		relay := must(lab.NewRelay(strings.TrimPrefix(p.ARIURL, "http://")))
		defer relay.Close()
		config := p.config("")
		config.URL = "http://" + relay.Addr
		n := p.start(config)
		relay.Silence()
		p.goesOn()
		n.onCall(always(routeTo("1003")))
		p.logs(n, "no answer to a ping")
		p.ready(n)
		p.reaches(p.dial("1001", "1500"), "1003")
	})
	p.run("Asterisk restarts", func(p *pbx) {
		n := p.start(p.config(""))
		n.onCall(always(routeTo("1003")))
		entries := logIn(n)
		p.prompted("agent-user")
		p.Stop()
		expect(p, "the dialogue was told", errors.Is(await(p, entries).err, connectors.ErrHungUp), true)
		p.unready(n, "connection refused")
		p.ok(p.Restart(p.ctx))
		p.ok(p.phones["1003"].Register(p.ctx))
		p.ready(n)
		p.reaches(p.dial("1002", "1500"), "1003")
	})
}
