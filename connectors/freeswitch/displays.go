package freeswitch

import (
	"context"
	"net/url"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/reconnect"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

var (
	_ connectors.DisplayLine = (*line)(nil)
	_ connectors.LoginKeys   = (*lamps)(nil)
	_ connectors.Pusher      = (*lamps)(nil)
)

// Show implements [connectors.DisplayLine]. It is the one thing that a node does to a call itself, and does no harm
// if it comes late.
func (l *line) Show(ctx context.Context, party connectors.Party) error {
	if !syntax.IsNumber(party.Number) {
		return nil
	}
	// Otherwise only the makes that mod_sofia knows by name are told.
	if _, err := l.api(ctx, "uuid_setvar "+l.id+" update_ignore_ua true"); err != nil {
		return err
	}
	name := url.PathEscape(plainText(party.Name)) // mod_sofia decodes it
	if name == "" {
		name = party.Number
	}
	_, err := l.api(ctx, "uuid_display "+l.id+" "+name+"|"+party.Number)
	return err
}

// ShowLoginKey implements [connectors.LoginKeys]. To FreeSWITCH, the key watches a user who is in a call.
func (l *lamps) ShowLoginKey(ctx context.Context, _, value string, lit bool) error {
	if lit {
		return l.ShowActivity(ctx, value, connectors.Busy)
	}
	return l.ShowActivity(ctx, value, connectors.Idle)
}

// fewDesks is the most for which it is quicker to ask about each than to list all registrations.
const fewDesks = 10

// Contacts implements [connectors.Pusher].
func (l *lamps) Contacts(ctx context.Context, desks []string) (map[string][]connectors.Contact, error) {
	contacts := map[string][]connectors.Contact{}
	var selections []string
	for _, desk := range desks {
		if account, err := l.directory.accountOf(desk); err == nil {
			contacts[desk], selections = nil, append(selections, "user "+account)
		}
	}
	if len(selections) > fewDesks {
		selections = []string{everyRegistration}
	}
	for _, selection := range selections {
		found, err := l.directory.registrations(ctx, l.lookUps.api, selection)
		if err != nil {
			return nil, err
		}
		for _, r := range found {
			if _, wanted := contacts[r.desk]; wanted && r.reachable {
				contacts[r.desk] = append(contacts[r.desk], connectors.Contact{
					Desk: r.desk, UserAgent: r.userAgent, Stamp: r.expiry, Address: r.profile + " " + r.callID,
				})
			}
		}
	}
	return contacts, nil
}

// Push implements [connectors.Pusher]. mod_sofia sends a MESSAGE to all of a desk's contacts in a profile.
func (l *lamps) Push(ctx context.Context, to connectors.Contact, push connectors.Push) error {
	conn := l.conn.Load()
	if conn == nil {
		return reconnect.ErrNotConnected
	}
	account, err := l.directory.accountOf(to.Desk)
	if err != nil {
		return err
	}
	profile, callID, _ := strings.Cut(to.Address, " ")
	headers := []string{
		"profile: " + profile, "user: " + l.directory.userIn(account), "host: " + l.directory.domain,
		"content-type: " + push.ContentType,
	}
	if push.Event == "" {
		return conn.SendEventWithBody(ctx, "SEND_MESSAGE", push.Body, headers...)
	}
	headers = append(headers, "event-string: "+push.Event, "call-id: "+callID)
	return conn.SendEventWithBody(ctx, "NOTIFY", push.Body, headers...)
}
