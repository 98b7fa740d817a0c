package display

import (
	"encoding/json"
	"html"
	"net/url"
	"strings"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// maxText is in characters, and more than any phone's status line has.
const maxText = 100

// render fills a template in, in one pass, so that a name is never taken for a placeholder.
func (v view) render(template connectors.Push, text string) connectors.Push {
	var latest connectors.Party
	if len(v.users) > 0 {
		latest = v.users[0]
	}
	escape := escaperFor(template.ContentType)
	template.Body = strings.NewReplacer(
		"{text}", escape(text), "{name}", escape(oneLine(latest.Name)),
		"{user}", escape(latest.Number), "{desk}", escape(v.desk),
	).Replace(template.Body)
	return template
}

// escaperFor returns what keeps a line of text from being read as markup of a media type.
func escaperFor(contentType string) func(string) string {
	switch kind := strings.ToLower(contentType); {
	case strings.Contains(kind, "xml"), strings.Contains(kind, "html"):
		return html.EscapeString // its five references are XML's too
	case strings.Contains(kind, "json"):
		return func(text string) string {
			quoted, _ := json.Marshal(text) // a string always encodes
			return string(quoted[1 : len(quoted)-1])
		}
	case strings.Contains(kind, "urlencoded"):
		return url.QueryEscape
	}
	return func(text string) string { return text }
}

// oneLine leaves only characters that XML allows and that end no line.
func oneLine(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Noncharacter_Code_Point, r) {
			return ' '
		}
		return r
	}, text)
	runes := []rune(strings.Join(strings.Fields(text), " "))
	return string(runes[:min(len(runes), maxText)])
}
