package config

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func TestTheGuidesPhoneMessages(t *testing.T) {
	page, err := os.ReadFile("../../../docs/phones.md")
	if err != nil {
		t.Fatal(err)
	}
	text := site
	for _, example := range regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		text += example[1]
	}
	screens := mustLoad(t, text).DeskSettings().Screens
	for _, want := range []struct {
		userAgent string
		when      connectors.Occasion
		event     string
	}{
		{"ACME 1", connectors.OnText, "xml-screen"},
		{"Yealink SIP-T46S", connectors.OnText, "Yealink-xml"},
		{"Yealink SIP-T46S", connectors.OnLogout, "ACTION-URI"},
	} {
		if got := screens.For(want.userAgent, want.when); len(got) != 1 || got[0].Event != want.event {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestBadPhoneMessages(t *testing.T) {
	const good = "[[phone_message]]\nuser_agent = \"Acme\"\n"
	for _, bad := range []struct{ text, want string }{
		{"[display]\ntext = \"{number}\"", "display.text: {number} means nothing here: use {name}, {user}, {desk}"},
		{"[display]\nvacant_text = \"{name}\"", "display.vacant_text: {name} means nothing here"},
		{"[[phone_message]]\nbody = \"x\"", "user_agent must be a part of"},
		{good + `when = "login"`, `when must be "text" or "logout", not "login"`},
		{good + `event = "a\r\nTo: b"`, "must look like Yealink-xml"},
		{good + `content_type = "xml"`, `content_type "xml" must look like text/plain`},
		{good + "when = \"logout\"\nbody = \"{name}\"", "body: {name} means nothing here: use {desk}"},
		{good + `body = "` + strings.Repeat("x", 1201) + `"`, "body has 1201 bytes, and may have 1200"},
	} {
		if _, err := Load(write(t, site+bad.text+"\n")); err == nil || !strings.Contains(err.Error(), bad.want) {
			t.Errorf("%.80s\ngot %v\nwant %s", bad.text, err, bad.want)
		}
	}
}
