package asterisk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/desk"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

var (
	notDigits = regexp.MustCompile(`[^0-9]`)
	// notClass is what could upset a comparison in the dialplan.
	notClass = regexp.MustCompile(`[^\pL\pN_. -]`)
)

// maxName is in bytes. Asterisk cuts longer names, even within a character.
const maxName = 78

// judge returns the answer to a routing question, or "" to leave it to the next node.
func (c *Connector) judge(ctx context.Context, q question) string {
	ctx, cancel := context.WithDeadline(ctx, q.deadline)
	defer cancel()
	call := q.call
	if !syntax.IsNumber(call.Number) {
		return c.passText(ctx, call)
	}
	for {
		verdict := c.handler.Route(ctx, call)
		if q.shared && verdict.Action == desk.Pass && verdict.Decision.StoreAway && verdict.Caller.Number == "" && !verdict.LoggedOut {
			return "" // another node may reach the store; if none does, the call passes anyway
		}
		answer, err := c.encodeVerdict(call, verdict)
		if err == nil {
			return answer
		}
		c.log.Warn("cannot act on the verdict: the call stays in the ordinary dialplan", "call", call.ID, "number", call.Number, "error", err)
		switch {
		case call.Desk == "":
			return "" // without a verdict the call passes too, unless it is a pumoCall, which would ring its own caller
		case !verdict.AtHome || call.Again:
			return pass(verdict)
		}
		call.Again = true
	}
}

// passText lets a call to something that is nobody's number go on. A desk's is
// still judged as to its caller: Asterisk may ignore a dash, and dial the rest.
func (c *Connector) passText(ctx context.Context, call desk.Call) string {
	if call.Desk == "" {
		return pass(desk.Verdict{})
	}
	call.Again = call.Again || syntax.IsOwnText(call.Number)
	call.Number = notDigits.ReplaceAllString(call.Number, "")
	verdict := c.handler.Route(ctx, call)
	const causeFormat = int(qsig.CauseInvalidNumberFormat)
	if verdict.AtHome || verdict.Action == desk.Reject && verdict.Cause == causeFormat { // placed here, it would escape its class
		return instruction{action: desk.Reject, cause: strconv.Itoa(causeFormat)}.encode(desk.Verdict{})
	}
	return pass(verdict)
}

// pass keeps only what a verdict says of the caller.
func pass(v desk.Verdict) string {
	return instruction{action: desk.Pass}.encode(v)
}

// An instruction is what the dialplan is to do with a call.
type instruction struct {
	action                                   desk.Action
	cause, dial, target, peer, facility, way string
	user                                     desk.Party
}

func (c *Connector) encodeVerdict(call desk.Call, v desk.Verdict) (string, error) {
	i := instruction{action: v.Action, user: desk.Party{Number: cmp.Or(v.User.Number, call.Number), Name: v.User.Name}}
	var err error
	switch v.Action {
	case desk.Pass, desk.Wait:
		i.user = desk.Party{}
	case desk.Absent:
		i.cause = syntax.Cause(v.Cause, qsig.CauseSubscriberAbsent)
	case desk.Reject:
		i.cause = syntax.Cause(v.Cause, qsig.CauseCallRejected)
	case desk.Route:
		i, err = c.directions(v)
	default:
		err = fmt.Errorf("unknown action %q", v.Action)
	}
	return i.encode(v), err
}

func (c *Connector) directions(v desk.Verdict) (i instruction, err error) {
	i = instruction{action: desk.Route, target: v.Target, way: "desk", user: v.User}
	if v.Onward {
		if i.way = "onward"; !syntax.IsNumber(v.Target) {
			err = fmt.Errorf("the target %q is not a number", v.Target)
		}
		return i, err
	}
	if v.Peer != "" {
		if i.peer, i.way = v.Peer, "peer"; v.AtHome {
			i.way = "home"
		}
		if !c.endpoints.onSpan(v.Peer) {
			i.facility = v.Facility
		}
	}
	if !syntax.IsFacility(i.facility) {
		return i, errors.New("the facility is not hex, or is over 500 octets")
	}
	i.dial, err = c.endpoints.dialString(v.Target, v.Peer, v.Token)
	return i, err
}

// escapeField hides what ARRAY would take for syntax, and the ~ of an answer's end.
var escapeField = strings.NewReplacer(`\`, `\\`, `,`, `\,`, `"`, `\"`, `(`, `\(`, `)`, `\)`, `[`, `\[`, `]`, `\]`, `~`, `\~`)

// encode adds what v says of the caller, and lists all in the order in which pum.conf unpacks it.
func (i instruction) encode(v desk.Verdict) string {
	user, caller, loggedOut := shown(i.user), shown(v.Caller), ""
	if v.LoggedOut {
		loggedOut = "1"
	}
	class := notClass.ReplaceAllString(v.Class, "_")
	answer := []string{protocol}
	for _, field := range []string{
		string(i.action), i.cause, i.dial, i.target, i.peer, i.facility, i.way,
		user.Number, user.Name, loggedOut, caller.Number, caller.Name, class,
	} {
		answer = append(answer, escapeField.Replace(field))
	}
	return strings.Join(append(answer, "~end"), ",")
}

func shown(p desk.Party) desk.Party {
	if !syntax.IsNumber(p.Number) {
		return desk.Party{}
	}
	return desk.Party{Number: p.Number, Name: displayName(p.Name)}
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
