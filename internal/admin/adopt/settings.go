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
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// settingsFile is the node's configuration, as lines.
type settingsFile struct {
	*astconf.File
	kind  string // of the switch that is adopted, as its table is named
	index int    // among those tables
}

func readSettings(path string) (*settingsFile, error) {
	file, err := (&astconf.Dir{Path: ".", Foreign: true}).File(path)
	return &settingsFile{File: file}, err
}

// chooseSwitch returns the place of the switch that is meant, among the names of those of a kind.
func chooseSwitch(c *config.Config, kind string, names []string, name string) (int, error) {
	index := slices.Index(names, name)
	switch {
	case len(names) == 0:
		return 0, fmt.Errorf("%s has no [[%s]]: `pum-sidecar init %[2]s` writes one", c.File, kind)
	case len(names) == 1 && name == "":
		return 0, nil
	case index < 0:
		return 0, fmt.Errorf("say with --switch which %s of %s this is: %s", setup.Title(kind), c.File,
			strings.Join(names, " or "))
	}
	return index, nil
}

// openTable reads the settings of one switch. It takes out the desks that an earlier run found, since phones get
// replaced, and returns the others.
func openTable(path, kind string, index int, desks map[string]string) (*settingsFile, map[string]string, error) {
	s, err := readSettings(path)
	if err != nil {
		return nil, nil, err
	}
	s.kind, s.index = kind, index
	s.revert(s.table(), func(statement string) bool { return !lastingKey.MatchString(statement) })
	if keys := s.keys(); keys != nil {
		listed, _ := keys["desks"].(map[string]any)
		desks = maps.Clone(desks)
		maps.DeleteFunc(desks, func(number, _ string) bool { return listed[number] == nil })
	}
	return s, desks, nil
}

// openSettings returns the Asterisk that is meant.
func openSettings(c *config.Config, name string) (s *settingsFile, asterisk config.Asterisk, err error) {
	var names []string
	for _, a := range c.Asterisk {
		names = append(names, a.Name)
	}
	index, err := chooseSwitch(c, setup.Asterisk, names, name)
	if err != nil {
		return nil, asterisk, err
	}
	asterisk = c.Asterisk[index]
	s, asterisk.Desks, err = openTable(c.File, setup.Asterisk, index, asterisk.Desks)
	return s, asterisk, err
}

var (
	tableHeader = regexp.MustCompile(`^\s*\[\[\s*["']?(asterisk|freeswitch)["']?\s*\]\]`)
	desksHeader = regexp.MustCompile(`^\s*\[\s*(?:asterisk|freeswitch)\s*\.\s*desks\s*\]`)
	desksInline = regexp.MustCompile(`^\s*desks\s*=\s*\{`)
	lastingKey  = regexp.MustCompile(`^(mailbox|busy_lamps|voicemail_profile|emergency_numbers) |\bgateway ?=`)
)

// table returns the lines from the adopted switch's table to that of the next switch.
func (s *settingsFile) table() (lines []*astconf.Line) {
	kind, index := "", -1
	for line := range s.Lines() {
		if found := tableHeader.FindStringSubmatch(line.Raw()); found != nil {
			kind = found[1]
			if kind == s.kind {
				index++
			}
		}
		if kind == s.kind && index == s.index {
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

// keys returns those that the adopted switch has, or nil if the file is no sound TOML.
func (s *settingsFile) keys() map[string]any {
	var document struct{ Asterisk, FreeSWITCH []map[string]any }
	err := toml.Unmarshal([]byte(strings.TrimPrefix(s.Text(), "\ufeff")), &document)
	tables := document.Asterisk
	if s.kind == setup.FreeSWITCH {
		tables = document.FreeSWITCH
	}
	if err != nil || len(tables) <= s.index {
		return nil
	}
	return tables[s.index]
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

// replace gives a line another text, unless the file would then not load.
func (s *settingsFile) replace(line *astconf.Line, now string) bool {
	before := line.Raw()
	note := "was " + strconv.Quote(before)
	if earlier := notePattern.FindStringSubmatch(before); earlier != nil {
		statement := strings.Replace(before, earlier[0], "", 1)
		now, note = strings.Replace(now, earlier[0], "", 1), "was "+strconv.Quote(statement)
		if earlier[1] == checksum(statement) {
			note = earlier[2]
		}
	}
	line.SetRaw(now + noteOn(now, "#", note))
	ok := s.keys() != nil
	if !ok {
		line.SetRaw(before)
	}
	return ok
}

// addKeys adds to the adopted switch's table.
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
		return s.replace(line, start+" "+strings.Join(entries, ", ")+rest)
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
	a.addToTable(a.settings, lamps, desks)
}

// addToTable gives the adopted switch more keys and desks, or else leaves that to the administrator.
func (p *Plan) addToTable(s *settingsFile, keys, desks []string) {
	problem := "adopt cannot add to [[" + s.kind + "]] as it is written"
	if len(keys) > 0 && !s.addKeys(keys) {
		p.reportFile(s.File, problem, "add "+strings.Join(keys, " and "))
	}
	if len(desks) > 0 && !s.addDesks(desks) {
		p.reportFile(s.File, problem, "add desks = { "+strings.Join(desks, ", ")+" }")
	}
}
