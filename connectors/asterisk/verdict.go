package asterisk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/internal/desk"
)

// Q.850 causes.
const (
	causeNormal   = 16
	causeAbsent   = 20
	causeRejected = 21
)

// maxName is in bytes. Asterisk cuts longer names, even within a character.
const maxName = 78

func (c *Connector) route(ctx context.Context, q question) {
	// Such text is nobody's number, and the dialplan may have mangled it.
	if !validNumber.MatchString(q.call.Number) {
		c.answer(q, string(desk.Pass))
		return
	}
	ctx, cancel := context.WithDeadline(ctx, q.deadline)
	defer cancel()
	answer, err := c.encodeVerdict(q.call, c.handler.Route(ctx, q.call))
	if err != nil {
		c.log.Warn("cannot act on the verdict: the call goes on in the ordinary dialplan",
			"call", q.call.ID, "number", q.call.Number, "error", err)
		answer = string(desk.Pass)
	}
	c.answer(q, answer)
}

// encodeVerdict lists the fields in the order in which pum-lookup unpacks them.
// Only the name, which comes last, can hold a comma.
func (c *Connector) encodeVerdict(call desk.Call, v desk.Verdict) (string, error) {
	var cause, dial, target, peer, facility string
	switch v.Action {
	case desk.Pass:
		return string(desk.Pass), nil
	case desk.Absent:
		cause = causeOr(v.Cause, causeAbsent)
	case desk.Reject:
		cause = causeOr(v.Cause, causeRejected)
	case desk.Route:
		var err error
		if dial, err = c.endpoints.dialString(v.Target, v.Peer); err != nil {
			return "", err
		}
		target, peer = v.Target, v.Peer
		if peer != "" {
			facility = v.Facility
		}
		if !validFacility.MatchString(facility) {
			return "", errors.New("the facility is not hex, or is over 500 octets")
		}
	default:
		return "", fmt.Errorf("unknown action %q", v.Action)
	}
	user := cmp.Or(v.User.Number, call.Number)
	if !validNumber.MatchString(user) {
		user = ""
	}
	return strings.Join([]string{string(v.Action), cause, dial, target, peer, facility, user, displayName(v.User.Name)}, ","), nil
}

func causeOr(cause, fallback int) string {
	if cause < 1 || cause > 127 {
		cause = fallback
	}
	return strconv.Itoa(cause)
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
