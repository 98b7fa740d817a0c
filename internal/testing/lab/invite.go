package lab

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Invite is what an incoming call told the phone. A missing header is zero.
type Invite struct {
	Number    string // the user part of the request URI
	From      Party
	Asserted  Party // P-Asserted-Identity
	Diversion Party
	Privacy   string

	request *sip.Request
}

// Party is a number and its display name.
type Party struct{ Number, Name string }

func newInvite(request *sip.Request) Invite {
	invite := Invite{Number: unescapeUser(request.Recipient.User), request: request}
	invite.From = parseParty(invite.Header("From"))
	invite.Asserted = parseParty(invite.Header("P-Asserted-Identity"))
	invite.Diversion = parseParty(invite.Header("Diversion"))
	invite.Privacy = invite.Header("Privacy")
	return invite
}

// Header returns a header's value, with line breaks between if there are several.
func (i Invite) Header(name string) string {
	if i.request == nil {
		return ""
	}
	var values []string
	for _, header := range i.request.GetHeaders(name) {
		values = append(values, header.Value())
	}
	return strings.Join(values, "\n")
}

var (
	nameAddress = regexp.MustCompile(`^\s*(?:"((?:[^"\\]|\\.)*)"|([^"<]*?))\s*<sips?:([^@>]*)@`)
	quotedPair  = regexp.MustCompile(`\\(.)`)
)

func parseParty(value string) Party {
	match := nameAddress.FindStringSubmatch(value)
	if match == nil {
		return Party{}
	}
	return Party{Number: unescapeUser(match[3]), Name: quotedPair.ReplaceAllString(match[1], "$1") + match[2]}
}

func escapeUser(text string) string {
	var user strings.Builder
	for _, b := range []byte(text) {
		if strings.IndexByte("0123456789*+", b) >= 0 {
			user.WriteByte(b)
		} else {
			fmt.Fprintf(&user, "%%%02X", b)
		}
	}
	return user.String()
}

func unescapeUser(user string) string {
	if text, err := url.PathUnescape(user); err == nil {
		return text
	}
	return user
}
