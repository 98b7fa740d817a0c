package connectors

import (
	"context"
	"errors"
	"strings"
)

// DisplayLine is a [Line] that can tell the caller's phone whom to show.
type DisplayLine interface {
	// Show has the phone name a party as the other end, for the rest of the call.
	Show(ctx context.Context, party Party) error
}

// LoginKeys is a [Switch] with a BLF key for each desk, which is lit while somebody is logged in there.
// It calls [Monitor.ActivityWanted] with what a key watches, if it needs to be told again.
type LoginKeys interface {
	// ShowLoginKey sets the key that watches and dials value. It leaves alone one that is right.
	ShowLoginKey(ctx context.Context, desk, value string, lit bool) error
}

// keyMark stands between the log-in code and the desk. Every dialplan sends that to a node, so it hides no extension.
const keyMark = "**"

// LoginKey returns what a desk's log-in key watches and dials, or "" if phones cannot log in.
func (s Settings) LoginKey(desk string) string {
	if code := s.ActiveCodes()[LogIn]; code != "" {
		return code + keyMark + desk
	}
	return ""
}

// DeskOfKey undoes [Settings.LoginKey].
func (s Settings) DeskOfKey(value string) (desk string, ok bool) {
	start := s.LoginKey("")
	desk, ok = strings.CutPrefix(strings.TrimSuffix(value, "#"), start)
	return desk, ok && start != "" && desk != ""
}

// Pusher is a [Switch] that can send SIP requests to its phones outside any call.
type Pusher interface {
	// Contacts returns the registrations of those desks that are in reach.
	Contacts(ctx context.Context, desks []string) (map[string][]Contact, error)
	// Push returns once the switch has taken the request. It does not learn what the phone makes of it.
	Push(ctx context.Context, to Contact, push Push) error
}

// ErrCannotPush means that a switch is not set up for a kind of request, so that trying again is no use.
var ErrCannotPush = errors.New("the switch cannot send this")

// Contact is one registration of a desk.
type Contact struct {
	Desk      string
	UserAgent string
	Stamp     string // the same on all nodes, and new whenever the phone registers or refreshes
	Address   string // how the switch reaches it, in the connector's own form
}

// Push is a NOTIFY if it has an event, and otherwise a MESSAGE.
type Push struct{ Event, ContentType, Body string }
