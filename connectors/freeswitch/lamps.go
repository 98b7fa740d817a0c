package freeswitch

import (
	"context"
	"fmt"
	"strconv"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// ownMark is a header that tells the nodes' own lamp events from mod_voicemail's.
const ownMark = "PUM-Lamp"

// lamps is the connectors.Switch. FreeSWITCH passes lamps on and does not keep them,
// so the watcher asks for them again whenever a phone might.
type lamps struct {
	directory        directory
	voicemailProfile string
	conn             atomic.Pointer[esl.Conn] // the latest
}

func (l *lamps) send(ctx context.Context, name string, headers ...string) error {
	conn := l.conn.Load()
	if conn == nil {
		return reconnect.ErrNotConnected
	}
	return conn.SendEvent(ctx, name, headers...)
}

// ShowLamp implements connectors.Switch.
func (l *lamps) ShowLamp(ctx context.Context, number string, messages int) error {
	account, _ := l.directory.accountOf(number)
	if account == "" {
		return nil
	}
	waiting := "no"
	if messages > 0 {
		waiting = "yes"
	}
	return l.send(ctx, "MESSAGE_WAITING", ownMark+": true", "MWI-Messages-Waiting: "+waiting,
		"MWI-Message-Account: sip:"+account, fmt.Sprintf("MWI-Voice-Message: %d/0 (0/0)", messages))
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

// CountMessages implements connectors.Switch.
func (l *lamps) CountMessages(ctx context.Context, user string) (int, error) {
	if l.voicemailProfile == "" || !syntax.IsNumber(user) {
		return 0, connectors.ErrNoMailbox
	}
	conn := l.conn.Load()
	if conn == nil {
		return 0, reconnect.ErrNotConnected
	}
	exists, err := conn.API(ctx, "user_exists id "+user+" "+l.directory.domain)
	if err != nil {
		return 0, err
	}
	if exists != "true" {
		return 0, connectors.ErrNoMailbox
	}
	counts, err := conn.API(ctx, "vm_boxcount "+l.voicemailProfile+"/"+user+"@"+l.directory.domain+"|new")
	if err != nil {
		return 0, fmt.Errorf("count the messages in the voicemail profile %s: %w", l.voicemailProfile, err)
	}
	return strconv.Atoi(counts)
}
