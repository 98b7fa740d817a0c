package setup

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"text/template"
)

var plainWord = regexp.MustCompile(`^[\w./:@-]+$`)

// ShellWord returns text as one word of a shell's command.
func ShellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// quoting keeps a value text in each language that the templates write.
var quoting = template.FuncMap{
	// JSON's strings, and lists of them, are TOML's too.
	"toml": func(value any) (string, error) {
		text, err := json.Marshal(value)
		return strings.ReplaceAll(string(text), `","`, `", "`), err
	},
	"path":  func(elements ...string) string { return ShellWord(filepath.Join(elements...)) },
	"ini":   strings.NewReplacer(";", `\;`).Replace,
	"exten": func(pattern string) string { return "_" + strings.ToUpper(strings.TrimPrefix(pattern, "_")) },
	"join":  strings.Join,
}
