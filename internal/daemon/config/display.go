package config

import (
	"cmp"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// Display is the text on the phones' idle screens.
type Display struct {
	Text       string `toml:"text"`
	VacantText string `toml:"vacant_text"`
}

// PhoneMessage is a SIP request for one make of phone.
type PhoneMessage struct {
	UserAgent   string `toml:"user_agent"`
	When        string `toml:"when"`
	Event       string `toml:"event"`
	ContentType string `toml:"content_type"`
	Body        string `toml:"body"`
}

func (c *Config) screens() connectors.Screens {
	screens := connectors.Screens{Text: c.Display.Text, VacantText: c.Display.VacantText}
	for _, m := range c.Messages {
		screens.Messages = append(screens.Messages, connectors.PhoneMessage{
			UserAgent: m.UserAgent, When: cmp.Or(connectors.Occasion(m.When), connectors.OnText),
			Push: connectors.Push{Event: m.Event, ContentType: cmp.Or(m.ContentType, "text/plain"), Body: m.Body},
		})
	}
	return screens
}

func (r *reader) checkDisplay() {
	screens := r.config.screens()
	r.failEach("display.text", connectors.CheckText(screens.Text, "{name}", "{user}", "{desk}"))
	r.failEach("display.vacant_text", connectors.CheckText(screens.VacantText, "{desk}"))
	for i, message := range screens.Messages {
		r.failEach(fmt.Sprintf("phone_message[%d]", i), message.Validate())
	}
}
