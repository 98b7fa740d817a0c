package office

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// greetings names each of a mailbox's, by its number.
var greetings = map[string]string{"1": "unavail", "2": "busy"}

func (o *FreeSWITCH) recordGreetings() (err error) {
	for _, person := range o.People() {
		mailbox := filepath.Join(o.Dir, "storage/voicemail/default", domain, person.Endpoint)
		for number := range greetings {
			err = errors.Join(err, lab.WriteSound(filepath.Join(mailbox, "greeting_"+number+".wav"), 1))
		}
	}
	return err
}

// SetRingTime implements [Switch].
func (o *FreeSWITCH) SetRingTime(ctx context.Context, seconds int) error {
	return o.do(ctx, fmt.Sprint("global_setvar ring_seconds=", seconds))
}

var (
	greetingHeard  = regexp.MustCompile(`done playing file .*/(\w+)/greeting_(\d)\.wav`)
	mailboxChecked = regexp.MustCompile(`EXECUTE .* voicemail\(check auth default \S+ (\w*)\)`)
)

// LeaveMessage implements [Switch].
func (o *FreeSWITCH) LeaveMessage(ctx context.Context, mark int, call *lab.Call) (message Message, err error) {
	if err := call.WaitAnswer(ctx); err != nil {
		return message, err
	}
	line, err := o.Process.WaitLine(ctx, mark, greetingHeard.String())
	if err != nil {
		return message, err
	}
	heard := greetingHeard.FindStringSubmatch(line)
	message = Message{Mailbox: heard[1], Greeting: greetings[heard[2]]}
	if _, err := o.Process.WaitLine(ctx, mark, "Raw Codec Activated, ready"); err != nil {
		return message, err
	}
	before, err := o.envelopes(ctx, message.Mailbox)
	if err := errors.Join(err, call.HangUp(ctx)); err != nil {
		return message, err
	}
	err = testbed.Eventually(ctx, func() error {
		now, err := o.envelopes(ctx, message.Mailbox)
		if err != nil || len(now) == len(before) {
			return errors.Join(err, fmt.Errorf("the mailbox %s has no new message", message.Mailbox))
		}
		latest := now[len(now)-1]
		message.Caller, message.Waiting = fmt.Sprintf("%q <%s>", latest.Name, latest.Number), len(now)
		return nil
	})
	return message, err
}

type envelope struct {
	Name   string `xml:"cid-name"`
	Number string `xml:"cid-number"`
}

func (o *FreeSWITCH) envelopes(ctx context.Context, mailbox string) ([]envelope, error) {
	listed, err := o.Command(ctx, "vm_list "+mailbox+"@"+domain+" xml")
	if err != nil {
		return nil, err
	}
	var list struct {
		Messages []envelope `xml:"message"`
	}
	err = xml.Unmarshal([]byte(listed), &list)
	return list.Messages, err
}

// WaitMailboxOpened implements [Switch].
func (o *FreeSWITCH) WaitMailboxOpened(ctx context.Context, mark int) (mailbox string, err error) {
	line, err := o.Process.WaitLine(ctx, mark, mailboxChecked.String())
	if err != nil {
		return "", err
	}
	return mailboxChecked.FindStringSubmatch(line)[1], nil
}

// EmptyMailbox implements [Switch].
func (o *FreeSWITCH) EmptyMailbox(ctx context.Context, mailbox string) error {
	return o.do(ctx, "vm_delete "+mailbox+"@"+domain)
}
