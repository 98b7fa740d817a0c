package astconf

import (
	"regexp"
	"slices"
	"strings"
)

// Config is a file together with all that it includes.
type Config struct {
	Files      []*File // the file itself comes first, even if it does not exist
	Sections   []*Section
	Directives []Directive
	// Faults are the reasons for which Asterisk would refuse all of it. The rest is what could be read even so.
	Faults []error

	byName map[string][]*Section
}

// Directive is an #include, #tryinclude or #exec.
type Directive struct {
	Name, Argument string // the name is in lower case, without #
	Line           *Line
}

// Section is a section with what it inherits, and what (+) adds to it.
type Section struct {
	Name     string
	Template bool
	Header   *Line
	Settings []Setting
}

// Setting is a key and its value. Through templates and includes, one line may give many.
type Setting struct {
	Key, Value string
	Line       *Line // the last one, if += has built the value
	// InheritedAt is the header that took it from a template, or nil.
	InheritedAt *Line
}

// Section returns the first section of a name that is no template, or nil.
func (c *Config) Section(name string) *Section { return c.find(name, "") }

// find takes a filter such as "type=aor&TEMPLATES=include", as does_category_match in main/config.c does.
func (c *Config) find(name, filter string) *Section {
	for _, s := range c.byName[strings.ToLower(name)] {
		if s.passes(filter) {
			return s
		}
	}
	return nil
}

func (s *Section) passes(filter string) bool {
	admitted := !s.Template
	for condition := range strings.FieldsFuncSeq(filter, func(r rune) bool { return r == '&' }) {
		key, value, _ := strings.Cut(condition, "=")
		key, value = trim(key), trim(value)
		if key == "TEMPLATES" {
			admitted = s.Template || strings.EqualFold(value, "include")
			continue
		}
		keys, badKey := regexp.Compile(key)
		values, badValue := regexp.Compile(value)
		matches := func(s Setting) bool { return keys.MatchString(s.Key) && values.MatchString(s.Value) }
		if badKey != nil || badValue != nil || !slices.ContainsFunc(s.Settings, matches) {
			return false
		}
	}
	return admitted
}

// Last returns the setting of a key that holds where the last one wins. Its Line is nil if there is none.
// The section may be nil.
func (s *Section) Last(key string) Setting {
	if s != nil {
		for _, setting := range slices.Backward(s.Settings) {
			if strings.EqualFold(setting.Key, key) {
				return setting
			}
		}
	}
	return Setting{}
}

// Value returns the value of [Section.Last].
func (s *Section) Value(key string) string { return s.Last(key).Value }

// IsTrue reports whether Asterisk takes a value for yes.
func IsTrue(value string) bool {
	return slices.Contains([]string{"yes", "true", "y", "t", "1", "on"}, strings.ToLower(value))
}
