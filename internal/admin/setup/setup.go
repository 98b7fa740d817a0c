// Package setup writes the files with which a site starts: its configuration,
// and what its switch needs. It touches none of the switch's own.
package setup

import (
	"cmp"
	"crypto/rand"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// The kinds of switch.
const (
	Asterisk   = "asterisk"
	FreeSWITCH = "freeswitch"
)

// AsteriskDir is where Asterisk usually has its configuration.
const AsteriskDir = "/etc/asterisk"

// Kinds lists them.
var Kinds = []string{Asterisk, FreeSWITCH}

// Where the packaged service has its state, and the group that may read its configuration.
const (
	systemState = "/var/lib/pum-sidecar"
	systemGroup = "pum-sidecar"
)

// Request describes a new site.
type Request struct {
	Kind string
	File string // the configuration; all else is written beside it
	// Force allows files to be replaced. The secret is kept even so, since the switch may have it.
	Force bool

	Site, Number       string
	Prefix             string
	Numbers, Emergency []string
	Peers              []Peer
	Listen, API        string
	Certs              string // a directory that `cert` has filled

	Address   string // of ARI or the event socket; the switch's usual one by default
	SwitchDir string // the switch's configuration; the usual one by default
	Context   string // Asterisk's, in which the desks dial today; only a hook by hand needs it
	Domain    string // FreeSWITCH's
}

// Peer is another site.
type Peer struct {
	Name, Number, Address string
	Numbers               []string
}

// ParsePeer reads NAME,NUMBER,PATTERN,HOST:PORT, with any number of patterns.
func ParsePeer(text string) (Peer, error) {
	parts := strings.Split(text, ",")
	last := len(parts) - 1
	if last < 3 {
		return Peer{}, fmt.Errorf("the peer %q must look like paris,2000,2XXX,192.0.2.20:4029", text)
	}
	return Peer{Name: parts[0], Number: parts[1], Numbers: parts[2:last], Address: parts[last]}, nil
}

// IP returns the peer's host, unless that is a name.
func (p Peer) IP() string {
	if address, err := netip.ParseAddrPort(p.Address); err == nil {
		return address.Addr().String()
	}
	return ""
}

// site is what the templates see.
type site struct {
	Request
	Dir, StateDir      string
	System             bool
	Host, Port         string // the switch's
	Secret, SecretFile string
	FusionPBX          bool
}

// Write writes all of a site's files or none, and then says what to do next.
func Write(request Request, out io.Writer) error {
	s, err := newSite(request)
	if err != nil {
		return err
	}
	own, err := s.ownFiles()
	if err != nil {
		return err
	}
	loaded, err := tryOut(own, filepath.Base(s.File))
	if err != nil {
		return err
	}
	theirs, err := s.switchFiles(loaded)
	if err != nil {
		return err
	}
	files := slices.Concat(theirs, own)
	if err := s.place(files); err != nil {
		return err
	}
	for _, f := range slices.Backward(files) {
		fmt.Fprintln(out, "Wrote", filepath.Join(s.Dir, f.name))
	}
	if steps, managed := s.freePBXSteps(loaded); managed {
		return templates.ExecuteTemplate(out, "steps-freepbx.txt", steps)
	}
	return templates.ExecuteTemplate(out, "steps-"+s.Kind+".txt", s)
}

var validContext = regexp.MustCompile(`^[\w.-]{1,79}$`)

func newSite(request Request) (s *site, err error) {
	s = &site{Request: request, StateDir: "data"}
	if s.File, err = filepath.Abs(s.File); err != nil {
		return nil, err
	}
	if s.Dir = filepath.Dir(s.File); s.Dir == filepath.Dir(config.SystemFile) {
		s.System, s.StateDir = true, systemState
	}
	switch s.Kind {
	case Asterisk:
		s.Address, s.SwitchDir, s.SecretFile = cmp.Or(s.Address, "127.0.0.1:8088"), cmp.Or(s.SwitchDir, AsteriskDir), "ari.secret"
		ours := strings.HasPrefix(s.Context, "hotdesk") || strings.HasPrefix(s.Context, "pum-")
		if s.Context != "" && (ours || !validContext.MatchString(s.Context)) {
			return nil, errors.New("--context must name your own context in which the desks dial, such as from-internal: see `asterisk -rx 'pjsip show endpoint DESK'`")
		}
	case FreeSWITCH:
		if err := s.inspectFreeSWITCH(); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("there is no kind of switch %q: choose from %s", s.Kind, strings.Join(Kinds, ", "))
	}
	if s.Host, s.Port, err = net.SplitHostPort(s.Address); err != nil {
		return nil, errors.New("--address must be a host and port, such as 127.0.0.1:8088")
	}
	s.takeEmergencyRoutes()
	if len(s.Emergency) == 0 {
		return nil, errors.New("--emergency must list at least one number")
	}
	switchesOwn := s.Secret
	s.Secret, err = config.State{Dir: s.Dir}.Read(s.SecretFile)
	if errors.Is(err, fs.ErrNotExist) {
		s.Secret, err = cmp.Or(switchesOwn, rand.Text()), nil
	}
	if strings.ContainsFunc(s.Secret, unicode.IsControl) {
		return nil, fmt.Errorf("%s must hold one line", filepath.Join(s.Dir, s.SecretFile))
	}
	return s, err
}

// ownFiles are those that the node reads. The configuration comes last, so that it appears only with all the others.
func (s *site) ownFiles() ([]file, error) {
	files := []file{{s.SecretFile, s.Secret + "\n", forNode}}
	if s.Certs != "" {
		for _, f := range []file{{name: "ca.crt"}, {name: s.Site + ".crt"}, {name: s.Site + ".key", readers: forNode}} {
			text, err := os.ReadFile(filepath.Join(s.Certs, f.name))
			if err != nil || !filepath.IsLocal(f.name) {
				return nil, errors.Join(err, fmt.Errorf("--certs needs the files that `pum-sidecar cert %s` makes", s.Site))
			}
			files = append(files, file{f.name, string(text), f.readers})
		}
	}
	text, err := s.render("pum-sidecar.toml")
	// It has no secret today, but it is where one would be put.
	return append(files, file{filepath.Base(s.File), text, forNode}), err
}

func (s *site) switchFiles(c *config.Config) ([]file, error) {
	if s.FusionPBX { // it can use neither the hook's file nor another password
		return nil, nil
	}
	dialplan, err := Dialplan(c, s.Kind)
	files := []file{{name: "event_socket.conf.xml", readers: forOwner}}
	if s.Kind == Asterisk {
		files = []file{{name: "pum-ari.conf", readers: forOwner}}
	}
	if s.Kind == Asterisk && s.Context != "" {
		files = append(files, file{name: "pum-hook.conf"})
	}
	for i := range files {
		if err == nil {
			files[i].text, err = s.render(files[i].name)
		}
		files[i].name = filepath.Join(s.Kind, files[i].name)
	}
	return append(files, file{name: filepath.Join(s.Kind, DialplanName(s.Kind)), text: dialplan}), err
}

var position = regexp.MustCompile(`(?m)^.*?: line \d+: `)

// tryOut loads the files as a node would, somewhere else.
func tryOut(files []file, configName string) (*config.Config, error) {
	dir, err := os.MkdirTemp("", "pum-sidecar-init-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir)
	for _, f := range files {
		if err := os.WriteFile(filepath.Join(dir, f.name), []byte(f.text), 0o600); err != nil {
			return nil, err
		}
	}
	c, err := config.Load(filepath.Join(dir, configName))
	if err != nil {
		why := strings.ReplaceAll(position.ReplaceAllString(err.Error(), "  "), "cert_file, key_file and ca_file (see `pum-sidecar cert`), or insecure = true", "--certs (see `pum-sidecar cert`)")
		return nil, errors.New("nothing was written, since the configuration would not load:\n" + why)
	}
	return c, nil
}

//go:embed templates
var templateFiles embed.FS

var templates = template.Must(template.New("").Funcs(quoting).ParseFS(templateFiles, "templates/*"))

func (s *site) render(name string) (string, error) {
	var text strings.Builder
	err := templates.ExecuteTemplate(&text, name, s)
	return text.String(), err
}
