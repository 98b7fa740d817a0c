package asterisk

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/policy"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// notClass is what could upset a comparison in the dialplan.
var notClass = regexp.MustCompile(`[^\pL\pN_. -]`)

// notLanguage is what cannot be in the name of a folder of sounds.
var notLanguage = regexp.MustCompile(`[^\w-]`)

// maxName is in bytes. Asterisk cuts longer names, even within a character.
const maxName = 78

// judge returns the answer to a routing question, or "" to leave it to the next node.
func (c *Connector) judge(ctx context.Context, q question) string {
	ctx, cancel := context.WithDeadline(ctx, q.deadline)
	defer cancel()
	router := policy.Router{
		Route: c.handler.Route, Log: c.log,
		CanDial: func(v connectors.Verdict) error {
			_, err := c.encodeVerdict(q.call, v)
			return err
		},
		DialsDigitsOfText: true, // Asterisk ignores dashes when it matches an extension
	}
	verdict, err := router.Decide(ctx, q.call)
	knowsNothing := verdict.Action == connectors.Pass && verdict.StoreAway &&
		verdict.Caller.Number == "" && !verdict.LoggedOut
	switch {
	case err != nil && q.call.Desk == "":
		return "" // without a verdict the call passes too, unless it is a pumoCall, which would ring its own caller
	case knowsNothing:
		return "" // another node may reach the store; if none does, the dialplan reads the table
	}
	answer, _ := c.encodeVerdict(q.call, verdict) // Decide returns only what can be encoded
	return answer
}

// An instruction is what the dialplan is to do with a call.
type instruction struct {
	action                                   connectors.Action
	cause, dial, target, peer, facility, way string
	user                                     connectors.Party
}

func (c *Connector) encodeVerdict(call connectors.Call, v connectors.Verdict) (string, error) {
	i := instruction{action: v.Action, user: connectors.Party{Number: cmp.Or(v.User.Number, call.Number), Name: v.User.Name}}
	var err error
	switch v.Action {
	case connectors.Pass, connectors.Wait:
		i.user = connectors.Party{}
	case connectors.Absent:
		i.cause = syntax.Cause(v.Cause, qsig.CauseSubscriberAbsent)
	case connectors.Reject:
		i.cause = syntax.Cause(v.Cause, qsig.CauseCallRejected)
	case connectors.Route:
		i, err = c.endpoints.directions(v)
	default:
		err = fmt.Errorf("unknown action %q", v.Action)
	}
	return i.encode(v), err
}

func (e endpoints) directions(v connectors.Verdict) (i instruction, err error) {
	i = instruction{action: connectors.Route, target: v.Target, way: string(v.Way), user: v.User}
	switch v.Way {
	case connectors.WayOnward:
		if !syntax.IsNumber(v.Target) {
			err = fmt.Errorf("the target %q is not a number", v.Target)
		}
	case connectors.WayDesk:
		i.dial, err = e.dialString(v.Target, "", v.Token)
	case connectors.WayPeer, connectors.WayHome:
		i.peer = v.Peer
		i.dial, err = e.dialString(v.Target, v.Peer, v.Token)
		if err == nil && !e.onSpan(v.Peer) {
			i.facility, err = connectors.EncodeFacility(v.APDUs)
		}
	default:
		err = fmt.Errorf("unknown way %q", v.Way)
	}
	return i, err
}

// escapeField hides what ARRAY would take for syntax, and the ~ of an answer's end.
var escapeField = strings.NewReplacer(`\`, `\\`, `,`, `\,`, `"`, `\"`, `(`, `\(`, `)`, `\)`, `[`, `\[`, `]`, `\]`, `~`, `\~`)

// encode adds what v says of the caller, and lists all in the order in which pum.conf unpacks it.
func (i instruction) encode(v connectors.Verdict) string {
	user, caller, loggedOut := shown(i.user), shown(v.Caller), ""
	if v.LoggedOut {
		loggedOut = "1"
	}
	class, flag := notClass.ReplaceAllString(v.Class, "_"), map[bool]string{true: "1"}
	answer := []string{protocol}
	for _, field := range []string{
		string(i.action), i.cause, i.dial, i.target, i.peer, i.facility, i.way,
		user.Number, user.Name, loggedOut, caller.Number, caller.Name, class,
		// A released pum.conf reads no further than the class.
		notLanguage.ReplaceAllString(v.Language, ""), flag[v.Emergency], flag[v.MayStay],
	} {
		answer = append(answer, escapeField.Replace(field))
	}
	return strings.Join(append(answer, "~end"), ",")
}

func shown(p connectors.Party) connectors.Party {
	if !syntax.IsNumber(p.Number) {
		return connectors.Party{}
	}
	return connectors.Party{Number: p.Number, Name: displayName(p.Name)}
}

// displayName makes a name fit between the quotes of a Diversion header, where
// Asterisk puts it without escaping.
func displayName(name string) string {
	name = strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r == '\\':
			return '/'
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, name)
	name = strings.Join(strings.Fields(name), " ")
	return strings.TrimSpace(strings.ToValidUTF8(name[:min(len(name), maxName)], ""))
}
