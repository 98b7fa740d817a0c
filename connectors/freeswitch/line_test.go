//go:build freeswitch

package freeswitch_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

func endsWith(cause int) func(context.Context, connectors.Line) int {
	return func(context.Context, connectors.Line) int { return cause }
}

// logIn is a dialogue that reports the number and the PIN, or why it got neither.
func logIn(entries chan<- string) *script {
	return &script{converse: func(ctx context.Context, line connectors.Line) int {
		number, err := line.Collect(ctx, connectors.AskNumber)
		pin, pinErr := line.Collect(ctx, connectors.AskPIN)
		if err := errors.Join(err, pinErr); err != nil {
			entries <- pinErr.Error()
			return 41
		}
		entries <- number + " " + pin
		_ = line.Say(ctx, connectors.LoggedIn) // the caller need not stay
		return 16
	}}
}

func (b *bench) next(entries <-chan string) string {
	b.Helper()
	select {
	case entry := <-entries:
		return entry
	case <-b.ctx.Done():
		b.Fatal("the dialogue did not end")
		return ""
	}
}

func TestDialogues(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	entries := make(chan string, 8)

	b.run("keys pressed early are kept", func(b *bench) {
		b.start(&script{converse: func(ctx context.Context, line connectors.Line) int {
			_ = line.Say(ctx, connectors.Incorrect, connectors.Spelled("2101"), connectors.Goodbye) // the entries show any failure
			return logIn(entries).converse(ctx, line)
		}})
		call := b.keysIn("1001#00*7#")
		want(b, "the entries", b.next(entries), "1001 00*7")
		b.ends(call, 16)
	})
	b.run("a pause ends an entry", func(b *bench) {
		b.start(logIn(entries))
		mark := b.site.Mark()
		call := b.keysIn("12")
		b.hears(mark, connectors.AskPIN)
		b.must(call.Key(b.ctx, "#"))
		want(b, "the entries", b.next(entries), "12 ")
		b.ends(call, 16)
	})
	b.run("missing sounds do not stop a log-in", func(b *bench) {
		config := b.site.Connector
		config.Prompts = nil
		b.must(testbed.Eventually(b.ctx, b.launch(config, logIn(entries)).Ready))
		call := b.keysIn("1#2#")
		want(b, "the entries", b.next(entries), "1 2")
		b.ends(call, 16)
	})
	b.run("a slow home outlasts a turn", func(b *bench) {
		b.start(&script{converse: func(context.Context, connectors.Line) int {
			time.Sleep(4 * time.Second)
			return 21
		}})
		b.ends(b.dial(b.caller, "*12"), 21)
	})
	b.run("a panic is confined to its call", func(b *bench) {
		b.start(&script{
			converse: func(context.Context, connectors.Line) int { panic("in a dialogue") },
			route:    func(connectors.Call) connectors.Verdict { panic("in a verdict") },
		})
		b.isToldUnavailable(b.site.Mark(), b.dial(b.caller, "*11"))
		b.reaches(b.dial(b.caller, ordinaryDesk), b.ordinary)
	})
	b.run("a node that stops finishes its dialogue", func(b *bench) {
		n, mark := b.start(logIn(entries)), b.site.Mark()
		call := b.keysIn("1#")
		b.hears(mark, connectors.AskPIN)
		go n.stop()
		b.fails(n, "shutting down")
		b.must(call.Key(b.ctx, "#"))
		want(b, "the entries", b.next(entries), "1 ")
	})
}

func (b *bench) isToldUnavailable(mark int, call *lab.Call) {
	b.Helper()
	b.hears(mark, connectors.Unavailable)
	b.ends(call, 41)
}

func TestPINsStayOutOfLogsAndCallRecords(t *testing.T) {
	t.Parallel()
	const pin = "86420135"
	b := newBench(t, lab.FreeSWITCHConfig{CallRecords: true})
	b.command("fsctl loglevel debug")
	entries := make(chan string, 1)
	atThePIN := func(b *bench) *lab.Call {
		mark := b.site.Mark()
		call := b.keysIn("1001#")
		b.hears(mark, connectors.AskPIN)
		b.must(call.Key(b.ctx, pin))
		return call
	}
	b.run("entered, and again during a prompt", func(b *bench) {
		var keyed atomic.Bool
		b.start(&script{converse: func(ctx context.Context, line connectors.Line) int {
			cause := logIn(entries).converse(ctx, line)
			for err := error(nil); err == nil && !keyed.Load(); { // the call must outlast the last key
				err = line.Say(ctx, connectors.Goodbye)
			}
			return cause
		}})
		call := atThePIN(b)
		b.must(call.Key(b.ctx, "#8"))
		keyed.Store(true)
		want(b, "the entries", b.next(entries), "1001 "+pin)
		b.ends(call, 16)
	})
	b.run("the caller hangs up", func(b *bench) {
		b.start(logIn(entries))
		call := atThePIN(b)
		b.must(call.HangUp(b.ctx))
		want(b, "the outcome", b.next(entries), connectors.ErrHungUp.Error())
	})
	b.run("the node goes", func(b *bench) {
		process := b.startFaulty("", 0)
		call := atThePIN(b)
		process.Kill()
		b.must(call.Key(b.ctx, "#"))
		b.ends(call, 41)
	})

	b.run("the evidence", func(b *bench) {
		b.command("log debug the-end")
		_, err := b.site.Running().WaitLine(b.ctx, 0, "DEBUG.*the-end")
		b.must(err)
		records, err := filepath.Glob(filepath.Join(b.site.Dir, "log", "xml_cdr", "*.xml"))
		b.must(err)
		want(b, "the number of call records", len(records), 3)
		texts := map[string]string{"the log": strings.Join(b.site.Running().Lines(), "\n")}
		for _, path := range records {
			record, err := os.ReadFile(path)
			b.must(err)
			texts["the record "+filepath.Base(path)] = string(record)
		}
		leak := regexp.MustCompile(`.*(` + pin[:7] + `|DTMF[ (]\d|Digit \d|digits_dialed>\d|<pum_keys>).*`)
		for name, text := range texts {
			if found := leak.FindString(text); found != "" || !strings.Contains(text, "sensitive_dtmf") {
				b.Errorf("%s has keys, or lacks the call's variables: %s", name, found)
			}
		}
	})
}
