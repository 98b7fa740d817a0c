package setup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
)

// FreeSWITCHDir is where FreeSWITCH usually has its configuration.
const FreeSWITCHDir = "/etc/freeswitch"

// Title returns a kind of switch as its makers spell it.
func Title(kind string) string {
	if kind == Asterisk {
		return "Asterisk"
	}
	return "FreeSWITCH"
}

// Title is for the templates.
func (s *site) Title() string { return Title(s.Kind) }

var errNoDomain = errors.New("--domain must name the domain in which the desks register")

// inspectFreeSWITCH takes what the request leaves open from the switch's files, if they are on this machine.
func (s *site) inspectFreeSWITCH() error {
	s.SwitchDir, s.SecretFile = cmp.Or(s.SwitchDir, FreeSWITCHDir), "event-socket.secret"
	var files *fsconf.Config
	dir, err := fsconf.Open(s.SwitchDir, FreeSWITCHDir)
	if err == nil {
		files, err = fsconf.Load(dir, nil)
	}
	var domains []string
	if err == nil { // adopt says what is wrong otherwise
		address, password := files.EventSocket()
		s.Address, s.FusionPBX = cmp.Or(s.Address, address), fusionpbx.Serves(files)
		if s.FusionPBX { // its pages use that password, and there is only one
			s.Secret = password
		}
		if s.Domain == "" {
			domains = domainsOf(dir.Path, files, freeswitch.Config{Address: s.Address, Password: password})
		}
	}
	s.Address = cmp.Or(s.Address, "127.0.0.1:8021")
	switch {
	case s.Domain != "":
	case len(domains) == 0:
		return fmt.Errorf("%w: see `fs_cli -x 'global_getvar domain'`", errNoDomain)
	case len(domains) > 1:
		return fmt.Errorf("%w: %s", errNoDomain, strings.Join(domains, " or "))
	default:
		s.Domain = domains[0]
	}
	return nil
}

// domainsOf returns none if it cannot learn them all.
func domainsOf(dir string, files *fsconf.Config, access freeswitch.Config) (names []string) {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	if fusionpbx.Serves(files) {
		if installation, err := fusionpbx.Find(dir); err == nil {
			names, _ = installation.Domains(ctx)
		}
		return names
	}
	for domain := range files.Section("directory").All("domain") {
		name := domain.Name()
		if fsconf.IsUnknown(name) {
			name = expand(ctx, access, name)
		}
		if name == "" {
			return nil
		}
		names = append(names, name)
	}
	return names
}

// expand returns what the running switch makes of a text with variables, or "".
func expand(ctx context.Context, access freeswitch.Config, text string) string {
	console, err := freeswitch.OpenConsole(ctx, access)
	if err != nil {
		return ""
	}
	defer console.Close()
	text, _ = console.Run(ctx, "eval "+text)
	return text
}
