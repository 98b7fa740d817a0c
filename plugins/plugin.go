// Package plugins is the SDK for pum-sidecar's plugins: programs with which a
// site brings its own directory, authentication and policy, or follows events.
//
// A plugin's main function calls [Serve]. The sidecar starts the program, logs
// what it prints, and restarts it if it fails. The guide is docs/plugins.md.
package plugins

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// Plugin is what a plugin does. Each function is optional, and is called only
// if the sidecar's configuration lists it under "serves". Calls overlap, and
// each must return when its context ends.
type Plugin struct {
	// Translate serves "directory". It returns the number of the user who has
	// an alternative identifier, such as a badge, or "" if nobody has.
	Translate func(ctx context.Context, alternativeID string) (number string, err error)
	// Authenticate serves "authenticator". It checks 1 to 20 digits that a user
	// of this site gave as their PIN. An error refuses the user, and counts as no attempt.
	Authenticate func(ctx context.Context, user User, pin string) (Credential, error)
	// Admit serves "login_policy". It returns nil to allow a log-in, or a
	// [Refusal]. Any other error is a failure of the plugin.
	Admit func(ctx context.Context, login Login) error
	// Review serves "call_policy". The zero Change, like an error, leaves the
	// verdict alone. It never sees an emergency call.
	Review func(ctx context.Context, call Call) (Change, error)
	// Notify serves "events", in order and one at a time. An error drops the event.
	Notify func(ctx context.Context, event Event) error
	// Check is called every few seconds, to learn whether what the plugin
	// depends on is in order. An error shows in the node's health, and stops no call.
	Check func(ctx context.Context) error
}

// Setup is what the sidecar's configuration says to a plugin.
type Setup struct {
	Site     string            // the site's name
	Zone     *time.Location    // the site's time zone
	Settings map[string]string // the plugin's settings and secrets
}

// Scan copies each setting into the string of its name, and leaves the other
// strings as they are. It fails on a setting that has no string, which is most likely misspelt.
func (s Setup) Scan(into map[string]*string) error {
	var unknown []error
	for _, name := range slices.Sorted(maps.Keys(s.Settings)) {
		if into[name] == nil {
			known := strings.Join(slices.Sorted(maps.Keys(into)), ", ")
			unknown = append(unknown, fmt.Errorf("there is no setting %q, only %s", name, known))
			continue
		}
		*into[name] = s.Settings[name]
	}
	return errors.Join(unknown...)
}

// User is a user of the sidecar's site.
type User struct {
	Number        string
	Name          string
	AlternativeID string // the one in the user's profile, if any
	Class         string // the class of service
}

// Credential is what an authenticator makes of a PIN.
type Credential uint8

// The findings. The zero one lets nobody in.
const (
	Wrong   Credential = iota // it counts towards the user's lock-out
	Right                     // the stored PIN is not consulted
	Unknown                   // not this plugin's user: the next authenticator, or else the stored PIN, decides
)

// Login is a log-in that is about to be accepted. A visited site asks before
// the PIN has been checked, and the user's home asks after.
type Login struct {
	User   string
	Desk   string
	Site   string // the name of the desk's site
	Option string // "allcall", "incall" or "outcall"
	AtHome bool   // the sidecar that asks is the user's home
	Class  string // with AtHome: the user's class of service
}

// Refusal is the error with which a policy refuses a log-in. Its text is the reason.
type Refusal string

// Error returns the reason.
func (r Refusal) Error() string { return string(r) }

// Call is a call, and the sidecar's verdict on it.
type Call struct {
	ID       string // the switch's name for it, or "" if an administrator only asks what would happen
	Number   string // what was dialled
	Caller   string // the user at the calling desk, or else the calling number, which is arbitrary text
	Withheld bool   // the caller is not to be shown; an event then has no Caller and no FromDesk
	FromDesk string // the calling desk, if it is at this site
	FromPeer string // the site from which the call came, if any
	Class    string // the caller's class of service, where this site is their home
	Again    bool   // the call has been forwarded here once already

	Verdict string // "pass", "route", "absent" or "reject"
	User    string // the user whom the call is for, if any
	Target  string // with "route": a desk, or a number to which the call is forwarded
	ToPeer  string // with "route": the site that has the target, if not this one
	Cause   int    // with "absent" and "reject": the Q.850 cause
}

// Change is what a policy does to a verdict. Its reason is for the sidecar's log.
type Change struct {
	action, number, reason string
	cause                  int
}

// Reject ends the call with a Q.850 cause from 1 to 127, or with 21 (call rejected) for 0.
func Reject(cause int, reason string) Change {
	return Change{action: "reject", cause: cause, reason: reason}
}

// Absent treats the call as one to a user who is logged in nowhere.
func Absent(reason string) Change { return Change{action: "absent", reason: reason} }

// Forward puts number through the switch's dialplan, as if the caller had
// dialled it. It can be neither the number that they did dial nor an emergency number.
func Forward(number, reason string) Change {
	return Change{action: "forward", number: number, reason: reason}
}

// Event is something that has happened on the node.
type Event struct {
	ID   string // unique, and the same if the event is delivered again
	Time time.Time
	// Kind is "login", "logout", "move", "refusal" or "call". A move ends a
	// session, and is followed by the new one's log-in. More kinds may come.
	Kind   string
	Reason string

	User    string
	Site    string // the name of the desk's site
	Desk    string
	Option  string // as in a Login, or "located" for a handset
	AtHome  bool   // the site acted as the user's home, and not as the site of the desk
	MovedTo string // with "move": the new desk

	Call *Call // with "call"
}
