package freeswitch

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// ownMark is a header that tells the nodes' own lamp events from mod_voicemail's.
const ownMark = "PUM-Lamp"

// lampsRealm has a key in mod_hash for each phone whose lamp a node has set.
const lampsRealm = "pum-lamp"

// lamps is the connectors.Switch. FreeSWITCH passes lamps on and does not keep them,
// so the watcher asks for them again whenever a phone might.
type lamps struct {
	directory        directory
	voicemailProfile string
	conn             atomic.Pointer[esl.Conn] // the latest
	lookUps          *link                    // a directory in a database may be slow
}

func (l *lamps) send(ctx context.Context, name string, headers ...string) error {
	conn := l.conn.Load()
	if conn == nil {
		return reconnect.ErrNotConnected
	}
	return conn.SendEvent(ctx, name, headers...)
}

// ShowLamp implements connectors.Switch. It adds the messages of the phone's own mailbox, as [connectors.SummedLamps]
// does, and leaves a lamp that no node has set to the PBX.
func (l *lamps) ShowLamp(ctx context.Context, number string, messages int) error {
	account, _ := l.directory.accountOf(number)
	if account == "" {
		return nil
	}
	if messages == 0 {
		if taken, err := l.lookUps.api(ctx, "hash select/"+lampsRealm+"/"+account); err != nil || taken == "" {
			return err
		}
	}
	contacts, mailbox, err := l.phoneOf(ctx, account)
	if err != nil {
		return err
	}
	own, err := l.countMessages(ctx, l.directory.userIn(mailbox))
	if err != nil && !errors.Is(err, connectors.ErrNoMailbox) {
		return err
	}
	if err := l.takeLamp(ctx, account, contacts, messages+own); err != nil || messages > 0 {
		return err
	}
	return l.lookUps.deleteKey(ctx, lampsRealm+"/"+account)
}

// ShowLampAlone implements connectors.SummedLamps.
func (l *lamps) ShowLampAlone(ctx context.Context, number string, messages int) error {
	account, _ := l.directory.accountOf(number)
	if account == "" {
		return nil
	}
	if messages == 0 && l.voicemailProfile == "" { // the phone's own count is unknown, so it could not be put back
		return l.ShowLamp(ctx, number, 0)
	}
	contacts, _, err := l.phoneOf(ctx, account)
	if err != nil {
		return err
	}
	return l.takeLamp(ctx, account, contacts, messages)
}

// OwnMailboxes implements connectors.SummedLamps.
func (l *lamps) OwnMailboxes(ctx context.Context, number string) ([]string, error) {
	account, _ := l.directory.accountOf(number)
	if account == "" || l.voicemailProfile == "" {
		return nil, nil
	}
	_, mailbox, err := l.phoneOf(ctx, account)
	if user := l.directory.userIn(mailbox); syntax.IsNumber(user) {
		return []string{user}, err
	}
	return []string{""}, err
}

// phoneOf returns a desk's registrations, and the account of the mailbox for which it lights by itself.
func (l *lamps) phoneOf(ctx context.Context, account string) (contacts []registration, mailbox string, err error) {
	contacts, err = l.directory.registrations(ctx, l.lookUps.api, "user "+account)
	if len(contacts) == 0 {
		return nil, account, err
	}
	return contacts, contacts[0].mailbox, nil
}

// takeLamp shows a count, and notes that the lamp is no longer as the PBX left it.
func (l *lamps) takeLamp(ctx context.Context, account string, contacts []registration, messages int) error {
	if _, err := l.lookUps.api(ctx, "hash insert/"+lampsRealm+"/"+account+"/true"); err != nil {
		return err
	}
	waiting := "no"
	if messages > 0 {
		waiting = "yes"
	}
	headers := []string{
		ownMark + ": true", "MWI-Messages-Waiting: " + waiting, "MWI-Message-Account: sip:" + account,
		fmt.Sprintf("MWI-Voice-Message: %d/0 (0/0)", messages),
	}
	err := l.send(ctx, "MESSAGE_WAITING", headers...)
	// mod_sofia finds phones by their mwi-account. One that has another's is named by its registration instead,
	// since others may share that mailbox.
	for _, r := range contacts {
		if err == nil && !strings.EqualFold(r.mailbox, account) {
			one := slices.Concat(headers, []string{"Call-ID: " + r.callID, "Sofia-Profile: " + r.profile})
			err = l.send(ctx, "MESSAGE_WAITING", one...)
		}
	}
	return err
}

// dialogStates are those of RFC 4235.
var dialogStates = map[connectors.Activity]string{connectors.Idle: "terminated", connectors.Ringing: "early", connectors.Busy: "confirmed"}

// ShowActivity implements connectors.Switch.
func (l *lamps) ShowActivity(ctx context.Context, user string, activity connectors.Activity) error {
	if !syntax.IsNumber(user) {
		return nil
	}
	account := user + "@" + l.directory.domain
	return l.send(ctx, "PRESENCE_IN", "proto: sip", "from: "+account, "login: "+account, "event_type: presence", "alt_event_type: dialog",
		"unique-id: pum-"+user, "Presence-Call-Direction: outbound", "answer-state: "+dialogStates[activity])
}
