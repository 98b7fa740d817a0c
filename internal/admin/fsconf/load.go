package fsconf

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// MainFile includes all others.
const MainFile = "freeswitch.xml"

// IncludeTag is that of an empty element which stands where a line includes files, ahead of what they hold.
const IncludeTag = "X-PRE-PROCESS"

const maxDepth = 100 // FreeSWITCH's own

// Config is all that the main file includes.
type Config struct {
	Root  *Element
	Files []*astconf.File // each once, the main one first
	// Globals are the preprocessor's variables. One that only a running FreeSWITCH knows stays as $${name} in all text.
	Globals map[string]string
	// Programs are the lines that include what a program prints. No program is run.
	Programs []*astconf.Line

	dir    *astconf.Dir
	source source
}

// Open returns the directory of a FreeSWITCH. If it is a copy, absolute includes of the usual one stay within it.
func Open(path, usual string) (*astconf.Dir, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	dir := &astconf.Dir{Path: path, Home: usual, Foreign: true}
	main, err := dir.File(MainFile)
	if err == nil && !main.Exists {
		err = fmt.Errorf("there is no %s in %s: --switch-dir must name FreeSWITCH's configuration", MainFile, path)
	}
	return dir, err
}

// Load reads the files as they are in dir, edits included. The globals are those that FreeSWITCH sets by itself,
// such as local_ip_v4, as far as they are known. After an error, the result has the files that were read, and no root.
func Load(dir *astconf.Dir, globals map[string]string) (*Config, error) {
	c := &Config{dir: dir, Globals: map[string]string{}}
	maps.Copy(c.Globals, globals)
	c.Globals["conf_dir"] = dir.Path
	err := c.preprocess(filepath.Join(dir.Path, MainFile), 0)
	if err == nil {
		c.Root, err = c.source.parse()
	}
	if err == nil && c.Root.Child("document") == nil {
		err = fmt.Errorf("%s has no <document>", c.Files[0].Path)
	}
	return c, err
}

// Section returns the configuration, dialplan or directory.
func (c *Config) Section(name string) *Element { return c.Root.Find("section", name) }

// Module returns a module's settings, by a name such as sofia.conf.
func (c *Config) Module(name string) *Element {
	return c.Section("configuration").Find("configuration", name)
}

var (
	global = regexp.MustCompile(`\$\$\{([^{}]*)}`)
	// It drops the rest of such a line too.
	dropped = regexp.MustCompile(`</?include>|<\?`)
	// An instruction counts within a comment as well, and any line that names one is dropped.
	mention     = regexp.MustCompile(`(?i)x-pre-process`)
	instruction = regexp.MustCompile(`(?i)<x-pre-process.*?cmd.*?=.*?"([^"]*)".*?data.*?=.*?"([^"]*)`)
	oldForm     = regexp.MustCompile(`^(\S+) (?:[^"]*"([^"]*)"|(.*))`)
)

// preprocess follows the function of that name in src/switch_xml.c, which goes by lines and knows no XML.
func (c *Config) preprocess(path string, depth int) error {
	file, err := c.dir.File(path)
	if err != nil {
		return err
	}
	if strings.Contains(file.Original, "\x00") {
		return fmt.Errorf("%s is UTF-16 or no text: save it as UTF-8", file.Path)
	}
	if !slices.Contains(c.Files, file) {
		c.Files = append(c.Files, file)
	}
	r := reader{Config: c, folder: filepath.Dir(path), depth: depth}
	for line := range file.Lines() {
		for text := range strings.SplitSeq(line.Raw(), "\r") {
			if err := r.read(line, c.expand(text)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Config) expand(text string) string {
	return global.ReplaceAllStringFunc(text, func(use string) string {
		if value, known := c.Globals[global.FindStringSubmatch(use)[1]]; known {
			return value
		}
		return use
	})
}

// reader is within one file.
type reader struct {
	*Config
	folder    string
	depth     int
	inOldForm bool // an instruction that began with "<!--#" has not ended
}

func (r *reader) read(line *astconf.Line, text string) error {
	if dropped.MatchString(text) {
		return nil
	}
	if r.inOldForm {
		_, rest, ended := strings.Cut(text, "-->")
		text, r.inOldForm = rest, !ended
	}
	if found := instruction.FindStringSubmatch(text); found != nil {
		return r.obey(line, found[1], found[2])
	} else if mention.MatchString(text) {
		return nil
	}
	before, rest, isOldForm := strings.Cut(text, "<!--#")
	within, after, ended := strings.Cut(rest, "-->")
	r.source.add(line, before+after+"\n")
	if isOldForm && !ended {
		r.inOldForm = true
	}
	if found := oldForm.FindStringSubmatch(within); found != nil {
		return r.obey(line, found[1], cmp.Or(found[2], found[3]))
	}
	return nil
}

func (r *reader) obey(line *astconf.Line, command, data string) error {
	switch strings.ToLower(command) {
	case "set":
		if name, value, ok := strings.Cut(data, "="); ok {
			r.Globals[strings.TrimRight(name, " ")] = strings.TrimLeft(value, " ")
		}
	case "exec":
		r.Programs = append(r.Programs, line)
	case "include":
		if r.depth >= maxDepth {
			return fault(line, "this include leads back to itself")
		}
		r.source.add(line, "<"+IncludeTag+"/>\n")
		for _, path := range r.glob(data) {
			if err := r.preprocess(path, r.depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// glob takes a pattern from the including file's folder, and not from that of a link's target.
func (r *reader) glob(pattern string) []string {
	if within, ok := strings.CutPrefix(pattern, r.dir.Path+"/"); ok {
		return r.dir.Glob(within)
	}
	if filepath.IsAbs(pattern) {
		return r.dir.Glob(pattern)
	}
	return (&astconf.Dir{Path: r.folder}).Glob(pattern)
}

// IsUnknown reports whether a text has a variable that only a running FreeSWITCH knows.
func IsUnknown(text string) bool { return global.MatchString(text) }

// EventSocket returns where a program on this machine reaches it, and its password, or "" if that is not known.
func (c *Config) EventSocket() (address, password string) {
	settings := c.Module("event_socket.conf")
	host, port := settings.Param("listen-ip").Value(), settings.Param("listen-port").Value()
	if host == "" || host == "::" || host == "0.0.0.0" || IsUnknown(host) {
		host = "127.0.0.1"
	}
	if port == "" || IsUnknown(port) {
		port = "8021"
	}
	password = cmp.Or(settings.Param("password").Value(), "ClueCon")
	if settings == nil || IsUnknown(password) {
		password = ""
	}
	return net.JoinHostPort(host, port), password
}
