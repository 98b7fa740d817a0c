//go:build freeswitch

package freeswitch_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const faultyNodeVariable = "PUM_TEST_FAULTY_NODE"

// A fault is what a node in a process of its own does to itself, and when.
type fault struct {
	Config freeswitch.Config
	Step   string
	Signal syscall.Signal
}

func runFaultyNode(text string) {
	var f fault
	if err := json.Unmarshal([]byte(text), &f); err != nil {
		panic(err)
	}
	reach := func(step string) {
		if fmt.Println("reached", step); step == f.Step {
			f.Step = ""
			_ = syscall.Kill(os.Getpid(), f.Signal)
			time.Sleep(100 * time.Millisecond) // a signal to one's own process may take effect after the call
			fmt.Println("thawed")
		}
	}
	connector, err := freeswitch.New(f.Config, &script{
		route: func(connectors.Call) connectors.Verdict {
			reach("verdict")
			return toTheUsersDesk
		},
		converse: func(ctx context.Context, line connectors.Line) int {
			defer fmt.Println("dialogue over")
			reach("start")
			for _, prompt := range []connectors.Prompt{connectors.AskNumber, connectors.AskPIN} {
				if _, err := line.Collect(ctx, prompt); err != nil {
					return 21
				}
				reach(string(prompt))
			}
			_ = line.Say(ctx, connectors.LoggedIn)
			reach("end")
			return 16
		},
	}, nil)
	if err != nil {
		panic(err)
	}
	panic(connector.Run(context.Background()))
}

func (b *bench) startFaulty(step string, signal syscall.Signal) *lab.Process {
	b.Helper()
	text, err := json.Marshal(fault{b.site.Connector, step, signal})
	b.must(err)
	self, err := os.Executable()
	b.must(err)
	cmd := exec.Command(self)
	cmd.Env = append(os.Environ(), faultyNodeVariable+"="+string(text))
	process, err := lab.StartProcess("the faulty node", cmd)
	b.must(err)
	b.Cleanup(process.Kill)
	b.logs(process, "connected to FreeSWITCH")
	return process
}

func (b *bench) logs(process *lab.Process, pattern string) {
	b.Helper()
	_, err := process.WaitLine(b.ctx, 0, pattern)
	b.must(err)
}

func TestKilledAtEachStep(t *testing.T) {
	t.Parallel()
	faultAtEachStep(t, syscall.SIGKILL, func(_ *bench, p *lab.Process) { p.Kill() })
}

func TestFrozenAtEachStep(t *testing.T) {
	t.Parallel()
	faultAtEachStep(t, syscall.SIGSTOP, func(b *bench, p *lab.Process) { b.must(p.Freeze(b.ctx)) })
}

func faultAtEachStep(t *testing.T, signal syscall.Signal, strike func(*bench, *lab.Process)) {
	b := newBench(t, lab.FreeSWITCHConfig{})
	frozen := signal == syscall.SIGSTOP

	b.run("before a call", func(b *bench) {
		process := b.startFaulty("", 0)
		strike(b, process)
		b.reaches(b.dial(b.caller, ordinaryDesk), b.ordinary)
		b.isToldUnavailable(b.site.Mark(), b.dial(b.caller, "*11"))
		if frozen { // it must not count the calls that it finds on waking
			b.must(process.Thaw())
			b.reaches(b.dial(b.caller, user), b.users)
			want(b, "the questions that were handled", strings.Count(strings.Join(process.Lines(), ""), "reached"), 1)
		}
	})
	b.run("over a verdict", func(b *bench) {
		process := b.startFaulty("verdict", signal)
		call := b.dial(b.caller, ordinaryDesk)
		received := b.ringing(call, b.ordinary)
		b.logs(process, "reached verdict")
		if frozen { // its late answer must do nothing
			b.must(process.Thaw())
			b.logs(process, "thawed")
			b.reaches(b.dial(b.carrier, user), b.users)
		}
		b.completes(call, received)
	})
	b.run("while the desk rings", func(b *bench) {
		process := b.startFaulty("", 0)
		call := b.dial(b.caller, user)
		received := b.ringing(call, b.users)
		strike(b, process)
		b.completes(call, received)
	})
	b.run("while the PIN is keyed in", func(b *bench) {
		process, mark := b.startFaulty("", 0), b.site.Mark()
		call := b.keysIn("1001#73")
		mark = b.hears(mark, connectors.AskPIN)
		strike(b, process)
		b.must(call.Key(b.ctx, "91#"))
		b.isToldUnavailable(mark, call)
		if frozen { // the caller has been told that it failed
			b.must(process.Thaw())
			b.logs(process, "dialogue over")
			want(b, "whether the PIN was used", slices.Contains(process.Lines(), "reached ask_pin"), false)
		}
	})
	for step, keys := range map[string]string{"start": "", "ask_number": "1#", "ask_pin": "1#2#", "end": "1#2#"} {
		b.run("dialogue at "+step, func(b *bench) {
			process, mark := b.startFaulty(step, signal), b.site.Mark()
			call := b.keysIn(keys)
			b.logs(process, "reached "+step)
			b.isToldUnavailable(mark, call)
		})
	}
}

// waits counts the questions that a switch has asked since a mark.
func (b *bench) waits(mark int) int {
	b.Helper()
	b.command("log info counted")
	_, err := b.site.Running().WaitLine(b.ctx, mark, "counted")
	b.must(err)
	return strings.Count(strings.Join(b.site.Running().Lines()[mark:], ""), "pum::ask")
}

func TestNodes(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{After: prefix9})

	b.run("none", func(b *bench) {
		// The fastest of a few calls shows the wait, and not the machine's load.
		fastest := time.Hour
		for try := 0; try < 10 && fastest > 1500*time.Millisecond; try++ {
			mark, dialled := b.site.Mark(), time.Now()
			call := b.dial(b.caller, "99"+ordinaryDesk)
			b.ringing(call, b.ordinary)
			fastest = min(fastest, time.Since(dialled))
			b.must(call.HangUp(b.ctx))
			want(b, "the waits of a call that passes the hook three times", b.waits(mark), 1)
		}
		if b.Log("a call rang after", fastest); fastest > 1500*time.Millisecond {
			b.Fail()
		}
		mark := b.site.Mark()
		b.reaches(b.dial(b.caller, lab.EmergencyNumber), b.carrier)
		want(b, "the waits of an emergency call", b.waits(mark), 0)
	})
	b.run("one of three holds a dialogue", func(b *bench) {
		entries := make(chan string, 9)
		s := logIn(entries)
		for range 3 {
			b.start(s)
		}
		for round := range 3 {
			call := b.keysIn("1#2#")
			b.ends(call, 16)
			want(b, "the number of dialogues", len(s.asked()), round+1)
			want(b, "the entries", b.next(entries), "1 2")
		}
	})
	b.run("another stands in for one that hangs", func(b *bench) {
		first, release := make(chan bool, 1), make(chan bool)
		defer close(release)
		s := &script{route: func(connectors.Call) connectors.Verdict {
			select {
			case first <- true:
				<-release
				return connectors.Verdict{Action: connectors.Reject}
			default:
				return toTheUsersDesk
			}
		}}
		b.start(s)
		b.start(s)
		b.reaches(b.dial(b.caller, user), b.users)
	})
	b.run("a wrong password and a refused address", func(b *bench) {
		config := b.site.Connector
		config.Password = "wrong"
		b.fails(b.launch(config, &script{}), "refused the password")
		b.editConfig(`<list name="nodes" default="deny"><node type="allow"`, `<list name="nodes" default="deny"><node type="deny"`)
		b.command("reloadacl")
		b.fails(b.launch(b.site.Connector, &script{}), "refused this node's address")
		b.editConfig(`<node type="deny"`, `<node type="allow"`)
		b.must(b.site.Restart(b.ctx))
	})
	b.run("a silent network", func(b *bench) {
		relay, err := lab.NewRelay(b.site.Connector.Address)
		b.must(err)
		defer relay.Close()
		config, s := b.site.Connector, always(toTheUsersDesk)
		config.Address = relay.Addr
		n := b.launch(config, s)
		b.must(testbed.Eventually(b.ctx, n.Ready))
		relay.Silence()
		b.reaches(b.dial(b.caller, ordinaryDesk), b.ordinary)
		b.told(s, "connections", "2")
		b.reaches(b.dial(b.caller, user), b.users)
	})
}

func (b *bench) editConfig(old, replacement string) {
	b.Helper()
	path := b.site.Dir + "/conf/freeswitch.xml"
	text, err := os.ReadFile(path)
	b.must(err)
	b.must(os.WriteFile(path, []byte(strings.Replace(string(text), old, replacement, 1)), 0o600))
}
