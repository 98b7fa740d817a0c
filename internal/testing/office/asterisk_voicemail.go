package office

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var (
	greetingPlayed = regexp.MustCompile(`Playing '.*/voicemail/default/(\d+)/(\w+)\.gsm'`)
	envelopeCaller = regexp.MustCompile(`(?m)^callerid=(.*)\n`)
	mailboxOpened  = regexp.MustCompile(`VoiceMailMain\(.*"(\d*)@default,s"`)
)

// LeaveMessage follows a call, made since a mark in the log, into this office's voicemail. It hangs up once that
// records.
func (o *Office) LeaveMessage(ctx context.Context, mark int, call *lab.Call) (message Message, err error) {
	if err := call.WaitAnswer(ctx); err != nil {
		return message, err
	}
	line, err := o.Process.WaitLine(ctx, mark, greetingPlayed.String())
	if err != nil {
		return message, err
	}
	played := greetingPlayed.FindStringSubmatch(line)
	message = Message{Mailbox: played[1], Greeting: played[2], Waiting: o.Waiting(played[1]) + 1}
	if _, err := o.Process.WaitLine(ctx, mark, "Recording the message"); err != nil {
		return message, err
	}
	if err := call.HangUp(ctx); err != nil {
		return message, err
	}
	envelope := filepath.Join(o.mailboxDir(message.Mailbox), "INBOX", fmt.Sprintf("msg%04d.txt", message.Waiting-1))
	err = testbed.Eventually(ctx, func() error {
		text, err := os.ReadFile(envelope) // which appears whole
		if match := envelopeCaller.FindSubmatch(text); match != nil {
			message.Caller = string(match[1])
		}
		return err
	})
	return message, err
}

// WaitMailboxOpened waits until voicemail tells somebody of their messages, and returns whose those are.
func (o *Office) WaitMailboxOpened(ctx context.Context, mark int) (mailbox string, err error) {
	line, err := o.Process.WaitLine(ctx, mark, mailboxOpened.String())
	if err != nil {
		return "", err
	}
	_, err = o.Process.WaitLine(ctx, mark, `Playing 'vm-youhave`)
	return mailboxOpened.FindStringSubmatch(line)[1], err
}

// EmptyMailbox implements [Switch].
func (o *Office) EmptyMailbox(ctx context.Context, mailbox string) error {
	return o.SetMailbox(ctx, mailbox, 0)
}

// SetRingTime changes the seconds before voicemail answers, for calls that start from now on.
func (o *Office) SetRingTime(ctx context.Context, seconds int) error {
	_, err := o.CLI(ctx, fmt.Sprint("dialplan set global RINGTIME ", seconds))
	return err
}

// Waiting counts a mailbox's new messages.
func (o *Office) Waiting(mailbox string) int {
	envelopes, _ := filepath.Glob(filepath.Join(o.mailboxDir(mailbox), "INBOX/msg*.txt")) // the pattern is sound
	return len(envelopes)
}
