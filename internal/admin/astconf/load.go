package astconf

import (
	"fmt"
	"slices"
	"strings"
)

// maxNesting is how many files Asterisk has open at once.
const maxNesting = 10

type loader struct {
	*Config
	dir     *Dir
	current *Section
	nesting int
	tooDeep bool // no more is included then, since includes that loop would multiply
	// executes is set after an #exec, whose output may hold sections that cannot be seen here.
	executes bool
}

// Load reads a file with the edits made so far, as process_text_line in main/config.c does.
func (d *Dir) Load(name string) *Config {
	l := &loader{Config: &Config{byName: map[string][]*Section{}}, dir: d}
	l.read(name)
	return l.Config
}

func (l *loader) fault(line *Line, format string, args ...any) {
	l.Faults = append(l.Faults,
		fmt.Errorf("%s:%d: %s", line.File.Path, line.OriginalNumber, fmt.Sprintf(format, args...)))
}

func (l *loader) read(name string) {
	f, err := l.dir.File(name)
	if err != nil {
		l.Faults = append(l.Faults, err)
		return
	}
	if !slices.Contains(l.Files, f) {
		l.Files = append(l.Files, f)
	}
	if flaw := unreadable(f.Original); flaw != "" {
		l.Faults = append(l.Faults, fmt.Errorf("%s: %s", f.Path, flaw))
		return
	}
	l.nesting++
	defer func() { l.nesting-- }()
	for line := range f.Lines() {
		switch statement := unescape(line.statement); {
		case statement == "":
		case statement[0] == '[':
			l.openSection(line, statement)
		case statement[0] == '#':
			l.direct(line, statement)
		case l.current != nil:
			l.assign(line, statement)
		case !l.executes:
			l.fault(line, "this line is in no section")
		}
	}
}

// unreadable names a way of saving a file that Asterisk does not understand.
func unreadable(text string) string {
	switch start := text[:min(len(text), 2)]; {
	case start == "\xff\xfe" || start == "\xfe\xff" || strings.Contains(start, "\x00"):
		return "it is saved as UTF-16 or UTF-32, and Asterisk needs UTF-8"
	case strings.Contains(strings.TrimRight(text, "\r"), "\r") && !strings.Contains(text, "\n"):
		return "its lines end in a carriage return alone, and Asterisk needs line feeds"
	}
	return ""
}

func (l *loader) openSection(line *Line, statement string) {
	name, rest, closed := strings.Cut(statement[1:], "]")
	if !closed {
		l.fault(line, "the section's name lacks its ]")
	}
	section := &Section{Name: name, Header: line}
	l.current = section
	if strings.HasPrefix(rest, "(") {
		options, _, closed := strings.Cut(rest[1:], ")")
		if !closed {
			l.fault(line, "the section's options lack their )")
		}
		for option := range strings.SplitSeq(options, ",") {
			l.applyOption(line, option)
		}
	}
	if l.current == section {
		key := strings.ToLower(name)
		l.Sections, l.byName[key] = append(l.Sections, section), append(l.byName[key], section)
	}
}

func (l *loader) applyOption(header *Line, option string) {
	if option == "!" {
		l.current.Template = true
		return
	}
	filter, adds := strings.CutPrefix(option, "+")
	name := l.current.Name
	if !adds {
		name, filter = option, "TEMPLATES=include"
	}
	switch other := l.find(name, filter); {
	case other == nil && !l.executes:
		l.fault(header, "there is no section [%s] above this one", name)
	case other == nil:
	case !adds:
		for _, setting := range other.Settings {
			setting.InheritedAt = header
			l.current.Settings = append(l.current.Settings, setting)
		}
	case other != l.current:
		other.Template = other.Template || l.current.Template
		other.Settings = append(other.Settings, l.current.Settings...)
		l.current = other
	}
}

func (l *loader) direct(line *Line, statement string) {
	end := strings.IndexFunc(statement, isBlank)
	if end < 0 {
		return
	}
	name, argument := strings.ToLower(statement[1:end]), trim(statement[end:])
	if ends := argument[:1] + argument[len(argument)-1:]; len(argument) > 1 && (ends == `""` || ends == "<>") {
		argument = argument[1 : len(argument)-1]
	}
	if name != "include" && name != "tryinclude" && name != "exec" {
		return
	}
	l.Directives = append(l.Directives, Directive{name, argument, line})
	if name == "exec" {
		l.executes = true
		return
	}
	paths := l.dir.Glob(argument)
	switch {
	case l.tooDeep:
	case l.nesting == maxNesting:
		l.fault(line, "includes nest more than %d deep", maxNesting)
		l.tooDeep = true
	case len(paths) == 0 && name == "include":
		l.fault(line, "there is no file %s to include", argument)
	default:
		for _, path := range paths {
			l.read(path)
		}
	}
}

func (l *loader) assign(line *Line, statement string) {
	a, ok := ParseAssignment(statement)
	if !ok {
		return
	}
	settings := l.current.Settings
	for i := len(settings) - 1; a.Appends && i >= 0; i-- {
		if settings[i].Key == a.Key {
			_, added, _ := strings.Cut(statement, "=")
			settings[i] = Setting{Key: a.Key, Value: trim(settings[i].Value + added), Line: line}
			return
		}
	}
	l.current.Settings = append(l.current.Settings, Setting{Key: a.Key, Value: a.Value, Line: line})
}
