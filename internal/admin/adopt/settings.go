package adopt

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// settingsFile is the node's configuration, as lines.
type settingsFile struct {
	*astconf.File
	index int // of the [[asterisk]] that is adopted
}

func readSettings(path string) (*settingsFile, error) {
	file, err := (&astconf.Dir{Path: "."}).File(path)
	return &settingsFile{File: file}, err
}

// openSettings returns the Asterisk that is meant, without the desks that an earlier run found: phones get replaced.
func openSettings(c *config.Config, name string) (*settingsFile, config.Asterisk, error) {
	var names []string
	for _, a := range c.Asterisk {
		names = append(names, a.Name)
	}
	index := slices.Index(names, name)
	switch {
	case len(names) == 0:
		return nil, config.Asterisk{},
			fmt.Errorf("%s has no [[asterisk]]: `pum-sidecar init asterisk` writes one", c.File)
	case len(names) == 1 && name == "":
		index = 0
	case index < 0:
		return nil, config.Asterisk{},
			fmt.Errorf("say with --switch which Asterisk of %s this is: %s", c.File, strings.Join(names, " or "))
	}
	s, err := readSettings(c.File)
	if err != nil {
		return nil, config.Asterisk{}, err
	}
	s.index = index
	s.revert(s.table(), func(statement string) bool { return !lampKey.MatchString(statement) })
	asterisk := c.Asterisk[index]
	if keys := s.keys(); keys != nil {
		listed, _ := keys["desks"].(map[string]any)
		asterisk.Desks = maps.Clone(asterisk.Desks)
		maps.DeleteFunc(asterisk.Desks, func(number, _ string) bool { return listed[number] == nil })
	}
	return s, asterisk, nil
}

var (
	tableHeader = regexp.MustCompile(`^\s*\[\[\s*["']?asterisk["']?\s*\]\]`)
	desksHeader = regexp.MustCompile(`^\s*\[\s*asterisk\s*\.\s*desks\s*\]`)
	desksInline = regexp.MustCompile(`^\s*desks\s*=\s*\{`)
	lampKey     = regexp.MustCompile(`^(mailbox|busy_lamps) `)
)

// table returns the lines from the adopted [[asterisk]] to the next.
func (s *settingsFile) table() (lines []*astconf.Line) {
	index := -1
	for line := range s.Lines() {
		if tableHeader.MatchString(line.Raw()) {
			index++
		}
		if index == s.index {
			lines = append(lines, line)
		}
	}
	return lines
}

// revert takes back the chosen edits.
// A line that somebody has edited since is theirs, and only loses its note.
func (s *settingsFile) revert(lines []*astconf.Line, chosen func(statement string) bool) {
	for _, line := range lines {
		note := notePattern.FindStringSubmatch(line.Raw())
		if note == nil {
			continue
		}
		statement := strings.Replace(line.Raw(), note[0], "", 1)
		was, _ := strconv.Unquote(note[3]) // there is none for an added line
		switch {
		case note[1] != checksum(statement):
			line.SetRaw(statement)
		case !chosen(statement):
		case note[2] == added:
			line.Remove()
		default:
			line.SetRaw(was)
		}
	}
}

// keys returns those that the adopted [[asterisk]] has, or nil if the file is no sound TOML.
func (s *settingsFile) keys() map[string]any {
	var document struct{ Asterisk []map[string]any }
	err := toml.Unmarshal([]byte(strings.TrimPrefix(s.Text(), "\ufeff")), &document)
	if err != nil || len(document.Asterisk) <= s.index {
		return nil
	}
	return document.Asterisk[s.index]
}

// add puts statements below a line, unless the file would then not load.
func (s *settingsFile) add(below *astconf.Line, statements []string) bool {
	var lines []*astconf.Line
	for _, statement := range statements {
		below = below.Insert(statement + noteOn(statement, "#", added))
		lines = append(lines, below)
	}
	ok := s.keys() != nil
	if !ok {
		for _, line := range slices.Backward(lines) {
			line.Remove()
		}
	}
	return ok
}

// addKeys adds to the adopted [[asterisk]].
func (s *settingsFile) addKeys(statements []string) bool {
	table := s.table()
	return table != nil && s.add(table[0], statements)
}

// addDesks adds to the desks, in whichever of TOML's three ways they are written.
func (s *settingsFile) addDesks(entries []string) bool {
	for _, line := range s.table() {
		was := line.Raw()
		if desksHeader.MatchString(was) {
			return s.add(line, entries)
		}
		start := desksInline.FindString(was)
		if start == "" {
			continue
		}
		rest := was[len(start):]
		if !strings.HasPrefix(strings.TrimSpace(rest), "}") {
			rest = "," + rest
		}
		now := start + " " + strings.Join(entries, ", ") + rest
		line.SetRaw(now + noteOn(now, "#", "was "+strconv.Quote(was)))
		ok := s.keys() != nil
		if !ok {
			line.SetRaw(was)
		}
		return ok
	}
	var dotted []string
	for _, entry := range entries {
		dotted = append(dotted, "desks."+entry)
	}
	return s.addKeys(dotted)
}

// addSettings gives the node the desks that it cannot tell by name, and has lamps follow the users.
func (a *adoption) addSettings() {
	var lamps, desks []string
	present := a.settings.keys()
	if context := a.voicemailContext(); present["mailbox"] == nil && a.asterisk.Mailbox == "" && context != "" {
		a.asterisk.Mailbox = "{user}@" + context
		lamps = append(lamps, fmt.Sprintf("mailbox = %q", a.asterisk.Mailbox))
	}
	if present["busy_lamps"] == nil && !a.asterisk.BusyLamps {
		a.asterisk.BusyLamps = true
		lamps = append(lamps, "busy_lamps = true")
	}
	for _, p := range a.Phones {
		if a.asterisk.Desks[p.Number] == "" && a.numberInName(p.Endpoint) != p.Number {
			desks = append(desks, fmt.Sprintf("%q = %q", p.Number, "PJSIP/"+p.Endpoint))
		}
	}
	const problem = "adopt cannot add to [[asterisk]] as it is written"
	if len(lamps) > 0 && !a.settings.addKeys(lamps) {
		a.reportFile(a.settings.File, problem, "add "+strings.Join(lamps, " and "))
	}
	if len(desks) > 0 && !a.settings.addDesks(desks) {
		a.reportFile(a.settings.File, problem, "add desks = { "+strings.Join(desks, ", ")+" }")
	}
}
