package lab

import (
	"bytes"
	"context"
	"crypto/rand"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"text/template"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
)

//go:embed freeswitch.tmpl
var freeSWITCHText string

// freeSWITCHFiles has the templates "xml", for the switch, and "toml", for a node.
var freeSWITCHFiles = template.Must(template.New("").Funcs(template.FuncMap{
	"digits": strings.NewReplacer("X", `\d`).Replace,
}).Parse(freeSWITCHText))

// Each FreeSWITCH has a block of RTP ports to itself, below Asterisk's.
const firstRTP, rtpBlock, rtpBlocks = 2000, 400, 20

var rtpBlocksIssued atomic.Int64

// FreeRTPPorts returns the first and the last of a block of ports for a FreeSWITCH.
func FreeRTPPorts() (first, last int) {
	first = firstRTP + int(rtpBlocksIssued.Add(1))%rtpBlocks*rtpBlock
	return first, first + rtpBlock - 2
}

// FreeSWITCHConfig describes a [FreeSWITCHSite].
type FreeSWITCHConfig struct {
	PBXConfig
	Hook          string // in place of freeswitch.Dialplan
	Before, After string // extensions, either side of the hook
	Contexts      string // further contexts
	CallRecords   bool   // write each call's record, with all variables, under Dir/log
}

// FreeSWITCHSite is a [PBX].
type FreeSWITCHSite struct {
	FreeSWITCHConfig
	// Connector is how a node reaches it.
	Connector freeswitch.Config

	installation *FreeSWITCH
	process      *Process
	socketPort   string
}

// StartPBX implements [Kind].
func (f *FreeSWITCH) StartPBX(ctx context.Context, config PBXConfig) (PBX, error) {
	site, err := f.StartSite(ctx, FreeSWITCHConfig{PBXConfig: config})
	if err != nil {
		return nil, err
	}
	return site, nil
}

// StartSite writes a switch's configuration and sounds, and starts it.
func (f *FreeSWITCH) StartSite(ctx context.Context, config FreeSWITCHConfig) (*FreeSWITCHSite, error) {
	port, err := FreePort()
	if err != nil {
		return nil, err
	}
	if !filepath.IsAbs(config.Dir) || config.SIPPort == 0 {
		return nil, errors.New("a switch needs a SIP port and an absolute directory")
	}
	s := &FreeSWITCHSite{FreeSWITCHConfig: config, installation: f, socketPort: strconv.Itoa(port), Connector: freeswitch.Config{
		Address: address(port), Password: rand.Text(), Domain: loopback, VoicemailProfile: "default",
		Trunks: map[string]freeswitch.Trunk{}, Prompts: map[string]string{},
	}}
	for _, trunk := range config.Trunks {
		s.Connector.Trunks[trunk.Name] = freeswitch.Trunk{Gateway: trunk.Name, Sources: []string{address(trunk.SIPPort)}}
	}
	if err := errors.Join(s.writeSounds(), s.writeConfig()); err != nil {
		return nil, fmt.Errorf("configure %s: %w", config.Name, err)
	}
	s.process, err = f.Launch(ctx, s.Name, s.Dir)
	return s, err
}

func (s *FreeSWITCHSite) writeConfig() error {
	first, last := FreeRTPPorts()
	var text bytes.Buffer
	err := freeSWITCHFiles.ExecuteTemplate(&text, "xml", map[string]any{
		"Site": s, "SocketPort": s.socketPort, "FirstRTP": first, "LastRTP": last,
		"Mailboxes": slices.DeleteFunc(slices.Clone(s.Users), func(user string) bool { return slices.Contains(s.Desks, user) }),
	})
	if s.Hook == "" {
		s.Hook = freeswitch.Dialplan
	}
	conf := filepath.Join(s.Dir, "conf")
	return errors.Join(err, os.MkdirAll(conf, 0o700),
		os.WriteFile(filepath.Join(conf, "freeswitch.xml"), text.Bytes(), 0o600),
		os.WriteFile(filepath.Join(conf, "pum.xml"), []byte(s.Hook), 0o600))
}

// Address implements [PBX].
func (s *FreeSWITCHSite) Address() string { return address(s.SIPPort) }

// Section implements [PBX]. Every node has the same.
func (s *FreeSWITCHSite) Section(int) string {
	var text strings.Builder
	if err := freeSWITCHFiles.ExecuteTemplate(&text, "toml", s.Connector); err != nil {
		panic(err) // the template is ours
	}
	return text.String()
}

// Running implements [PBX].
func (s *FreeSWITCHSite) Running() *Process { return s.process }

// Restart implements [PBX].
func (s *FreeSWITCHSite) Restart(ctx context.Context) error {
	s.Stop()
	process, err := s.installation.Launch(ctx, s.Name, s.Dir)
	if err == nil {
		s.process = process
	}
	return err
}

// Stop implements [PBX].
func (s *FreeSWITCHSite) Stop() { s.process.Kill() }

// Command runs an API command.
func (s *FreeSWITCHSite) Command(ctx context.Context, command string) (string, error) {
	return s.installation.Command(ctx, s.socketPort, s.Connector.Password, command)
}

// WaitIdle implements [PBX]. It goes by the count of sessions, as the table of channels lags.
func (s *FreeSWITCHSite) WaitIdle(ctx context.Context) error {
	return poll(ctx, 50*time.Millisecond, func() error {
		status, err := s.Command(ctx, "status")
		if err == nil && !strings.Contains(status, "\n0 session(s) - peak") {
			return fmt.Errorf("%s still has channels: %s", s.Name, status)
		}
		return err
	})
}

// Mark implements [PBX].
func (s *FreeSWITCHSite) Mark() int { return len(s.process.Lines()) }

// WaitPrompt implements [PBX].
func (s *FreeSWITCHSite) WaitPrompt(ctx context.Context, mark int, endpoint string, prompt connectors.Prompt) (int, error) {
	line, err := s.process.WaitLine(ctx, mark, `EXECUTE .* sofia/lab/`+regexp.QuoteMeta(endpoint)+`@\S+ (read|loop_playback)\(.*[/ ]`+regexp.QuoteMeta(soundOf(prompt)))
	if err != nil {
		return mark, err
	}
	return mark + slices.Index(s.process.Lines()[mark:], line) + 1, nil
}

// SetMailbox implements [PBX], with real messages in mod_voicemail.
func (s *FreeSWITCHSite) SetMailbox(ctx context.Context, user string, messages int) error {
	_, err := s.Command(ctx, "vm_delete "+user+"@"+loopback)
	for ; err == nil && messages > 0; messages-- {
		_, err = s.Command(ctx, "vm_inject "+user+"@"+loopback+" "+filepath.Join(s.Dir, "sounds", "message.wav"))
	}
	return err
}
