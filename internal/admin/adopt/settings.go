package adopt

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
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
		return nil, config.Asterisk{}, fmt.Errorf("%s has no [[asterisk]]: `pum-sidecar init asterisk` writes one", c.File)
	case len(names) == 1 && name == "":
		index = 0
	case index < 0:
		return nil, config.Asterisk{}, fmt.Errorf("say with --switch which Asterisk of %s this is: %s", c.File, strings.Join(names, " or "))
	}
	s, err := readSettings(c.File)
	if err != nil {
		return nil, config.Asterisk{}, err
	}
	s.index = index
	asterisk := c.Asterisk[index]
	asterisk.Desks = maps.Clone(asterisk.Desks)
	s.revert(s.table(), func(statement string) bool {
		number, device, isDesk := parseDesk(statement)
		if isDesk = isDesk && asterisk.Desks[number] == device; isDesk {
			delete(asterisk.Desks, number)
		}
		return isDesk
	})
	return s, asterisk, nil
}

var (
	tableHeader = regexp.MustCompile(`^\s*\[\[\s*["']?asterisk["']?\s*\]\]`)
	desksHeader = regexp.MustCompile(`^\s*\[\s*asterisk\s*\.\s*desks\s*\]`)
	deskLine    = regexp.MustCompile(`^(?:desks\.)?"(\+?\d+)" = "(.*)"$`)
)

func parseDesk(statement string) (number, device string, ok bool) {
	if found := deskLine.FindStringSubmatch(statement); found != nil {
		return found[1], found[2], true
	}
	return "", "", false
}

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

// revert removes the chosen lines that adopt added.
// One that somebody has edited since is theirs, and only loses its note.
func (s *settingsFile) revert(lines []*astconf.Line, chosen func(statement string) bool) {
	for _, line := range lines {
		note := notePattern.FindStringSubmatch(line.Raw())
		if note == nil {
			continue
		}
		statement := strings.Replace(line.Raw(), note[0], "", 1)
		if note[1] != checksum(statement) {
			line.SetRaw(statement)
		} else if chosen(statement) {
			line.Remove()
		}
	}
}

// keys returns those that the adopted [[asterisk]] has, or nil if the file is no sound TOML.
func (s *settingsFile) keys() map[string]any {
	var document struct{ Asterisk []map[string]any }
	if err := toml.Unmarshal([]byte(strings.TrimPrefix(s.Text(), "\ufeff")), &document); err != nil || len(document.Asterisk) <= s.index {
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
	table := a.settings.table()
	desksAt, prefix := slices.IndexFunc(table, func(line *astconf.Line) bool { return desksHeader.MatchString(line.Raw()) }), ""
	if desksAt < 0 {
		desksAt, prefix = 0, "desks."
	}
	for _, p := range a.Phones {
		if a.asterisk.Desks[p.Number] == "" && a.numberInName(p.Endpoint) != p.Number {
			desks = append(desks, fmt.Sprintf("%s%q = %q", prefix, p.Number, "PJSIP/"+p.Endpoint))
		}
	}
	add := func(at int, statements []string) {
		if len(statements) > 0 && (table == nil || !a.settings.add(table[at], statements)) {
			a.reportFile(a.settings.File, "adopt cannot add to [[asterisk]] as it is written", "add "+strings.Join(statements, ", "))
		}
	}
	add(0, lamps)
	add(desksAt, desks)
}
