package connectors

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Screens says what phones are sent about who is logged in. With the zero value they get no text.
type Screens struct {
	// Text is for each user at a desk, and VacantText for a desk that has none and is nobody's own.
	Text, VacantText string
	// Messages are the site's own. For a phone that gets one at [OnText], they replace the built-in one.
	Messages []PhoneMessage
}

// Occasion says when a [PhoneMessage] is sent.
type Occasion string

// The occasions. Their spelling is part of the configuration.
const (
	OnText   Occasion = "text"   // the text changes, or the phone registers while it has one
	OnLogout Occasion = "logout" // a user has left the desk
)

// A PhoneMessage is a template for a request to one make of phone.
type PhoneMessage struct {
	UserAgent string // a part of the phones' User-Agent header, in any case
	When      Occasion
	Push      // its body has placeholders
}

var builtInMessages = []PhoneMessage{
	// A Timeout of 0 keeps the status until an empty message of the same session withdraws it.
	{"Yealink", OnText, Push{"Yealink-xml", "application/xml", `<?xml version="1.0" encoding="UTF-8"?>` +
		`<YealinkIPPhoneStatus Beep="no" SessionID="pum" Timeout="0"><Message>{text}</Message></YealinkIPPhoneStatus>`}},
	{"snom", OnText, Push{"", "text/plain", "{text}"}},
}

// For returns the templates of what a phone gets on an occasion, in order.
func (s Screens) For(userAgent string, when Occasion) (pushes []Push) {
	for _, messages := range [][]PhoneMessage{s.Messages, builtInMessages} {
		for _, m := range messages {
			if m.When == when && strings.Contains(strings.ToLower(userAgent), strings.ToLower(m.UserAgent)) {
				pushes = append(pushes, m.Push)
			}
		}
		if len(pushes) > 0 {
			break
		}
	}
	return pushes
}

// maxBody leaves room for a long text in what Asterisk's dialplan can carry.
const maxBody = 1200

var (
	placeholder = regexp.MustCompile(`\{[a-z_]+\}`)
	// These can end neither a SIP header nor a switch's argument.
	validEvent = regexp.MustCompile(`^[\w.+;=-]{0,80}$`)
	validType  = regexp.MustCompile(`^[\w.+-]{1,40}/[\w.+-]{1,80}$`)
)

// CheckText returns an error if text has a placeholder other than those allowed.
func CheckText(text string, allowed ...string) error {
	for _, found := range placeholder.FindAllString(text, -1) {
		if !slices.Contains(allowed, found) {
			return fmt.Errorf("%s means nothing here: use %s", found, strings.Join(allowed, ", "))
		}
	}
	return nil
}

// Validate reports everything that is wrong with the message.
func (m PhoneMessage) Validate() error {
	var problems []error
	require := func(ok bool, format string, arguments ...any) {
		if !ok {
			problems = append(problems, fmt.Errorf(format, arguments...))
		}
	}
	require(strings.TrimSpace(m.UserAgent) != "", "user_agent must be a part of the phones' User-Agent, such as Fanvil")
	require(m.When == OnText || m.When == OnLogout, "when must be %q or %q, not %q", OnText, OnLogout, m.When)
	require(validEvent.MatchString(m.Event), "event %q must look like Yealink-xml or check-sync;reboot=false", m.Event)
	require(validType.MatchString(m.ContentType), "content_type %q must look like text/plain", m.ContentType)
	require(len(m.Body) <= maxBody, "body has %d bytes, and may have %d", len(m.Body), maxBody)
	require(!strings.ContainsRune(m.Body, 0), "body must not hold a NUL")
	allowed := []string{"{desk}"}
	if m.When != OnLogout {
		allowed = append(allowed, "{text}", "{name}", "{user}")
	}
	if err := CheckText(m.Body, allowed...); err != nil {
		problems = append(problems, fmt.Errorf("body: %w", err))
	}
	return errors.Join(problems...)
}
