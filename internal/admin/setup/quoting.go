package setup

import (
	"encoding/json"
	"path/filepath"
	"regexp"
	"strings"
	"text/template"
)

var plainWord = regexp.MustCompile(`^[\w./:@-]+$`)

// quoting keeps a value text in each language that the templates write.
var quoting = template.FuncMap{
	// JSON's strings, and lists of them, are TOML's too.
	"toml": func(value any) (string, error) {
		text, err := json.Marshal(value)
		return strings.ReplaceAll(string(text), `","`, `", "`), err
	},
	"path": func(elements ...string) string {
		path := filepath.Join(elements...)
		if plainWord.MatchString(path) {
			return path
		}
		return "'" + strings.ReplaceAll(path, "'", `'\''`) + "'"
	},
	"ini":   strings.NewReplacer(";", `\;`).Replace,
	"exten": func(pattern string) string { return "_" + strings.ToUpper(strings.TrimPrefix(pattern, "_")) },
	"join":  strings.Join,
}
