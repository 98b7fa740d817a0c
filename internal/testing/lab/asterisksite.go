package lab

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

// SiteConfig describes a [Site].
type SiteConfig struct {
	Name    string
	Dir     string // for its configuration and state
	SIPPort int    // a free one if 0; sites with trunks to each other take theirs from FreePort
	// Desks register under their numbers, and the PBX sets their caller ID.
	Desks []string
	// Lines are outside parties, such as a carrier. They register under their
	// names and may present any caller ID.
	Lines  []string
	Trunks []Trunk

	Hook      string            // the sidecar's dialplan; without it the PBX has no hook
	Globals   map[string]string // dialplan globals, such as PUM_NODES
	Dialplan  string            // extensions for desks and lines to dial, then any further contexts
	Ordinary  string            // further extensions behind the hook
	Mailboxes []string          // in the context "default"
	Without   []string          // modules to leave out, such as "app_stasis"
	With      []string          // further modules to load
	// Files replace the lab's configuration files of the same names, or add to them. A name may have a directory.
	Files   map[string]string
	ARIUser string // "pum" if empty
	// ForLoad leaves out the log of each dialplan step, and the re-INVITEs that sipp's scenarios do not expect.
	ForLoad bool
}

// Trunk is a SIP trunk to another site.
type Trunk struct {
	Name    string // the endpoint's name
	SIPPort int    // the other site's
	Numbers string // the pattern that the ordinary dialplan sends there, such as "2XXX"
}

// Site is a real Asterisk. Its dialplan rings a desk by its number, sends a
// trunk's numbers down the trunk and gives other numbers cause 1; the prefix
// *67 withholds the caller's identity. Any hook comes ahead of all those.
type Site struct {
	// Process is the current run of Asterisk; its output is the verbose log.
	Process *Process

	SIPAddr string // where phones register, with no password
	// ARI's address and users. The viewer has the same password, and is read-only.
	ARIURL, ARIUser, ARIViewer, ARIPassword string

	asterisk *Asterisk
	config   SiteConfig
	httpPort int
}

// StartSite writes a site's configuration and starts it.
func (a *Asterisk) StartSite(ctx context.Context, config SiteConfig) (*Site, error) {
	httpPort, err := FreePort()
	if err == nil && config.SIPPort == 0 {
		config.SIPPort, err = FreePort()
	}
	if err != nil {
		return nil, err
	}
	if config.Dir == "" {
		return nil, errors.New("a site needs a directory")
	}
	if config.Dir, err = filepath.Abs(config.Dir); err != nil {
		return nil, err
	}
	s := &Site{
		SIPAddr: address(config.SIPPort),
		ARIURL:  "http://" + address(httpPort), ARIUser: cmp.Or(config.ARIUser, "pum"),
		ARIViewer: "viewer", ARIPassword: rand.Text(),
		asterisk: a, config: config, httpPort: httpPort,
	}
	if err := s.writeConfig(); err != nil {
		return nil, fmt.Errorf("configure %s: %w", config.Name, err)
	}
	if err := s.start(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

// Command is the command line that runs this site's asterisk program with some flags.
func (s *Site) Command(flags ...string) []string {
	return slices.Concat(s.asterisk.command, []string{"-C", filepath.Join(s.config.Dir, "etc/asterisk.conf")}, flags)
}

// Launcher is a shell script that runs the installation's asterisk program, for a PATH that may have none.
func (a *Asterisk) Launcher() string {
	script := "#!/bin/sh\nexec"
	for _, word := range a.command {
		script += " '" + strings.ReplaceAll(word, "'", `'\''`) + "'"
	}
	return script + ` "$@"` + "\n"
}

// HangUpAll asks Asterisk to end every call.
func (s *Site) HangUpAll(ctx context.Context) error {
	_, err := s.CLI(ctx, "channel request hangup all")
	return err
}

// CLI gives Asterisk a console command, and returns what it printed.
func (s *Site) CLI(ctx context.Context, line string) (string, error) {
	command := s.Command("-rx", line)
	output, err := exec.CommandContext(ctx, command[0], command[1:]...).CombinedOutput()
	if err != nil {
		return "", fmt.Errorf("%q at %s: %w: %s", line, s.config.Name, err, output)
	}
	return string(output), nil
}

func (s *Site) start(ctx context.Context) error {
	command := s.Command("-f", "-n")
	if !s.config.ForLoad {
		command = append(command, "-vvv")
	}
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir = s.config.Dir
	process, err := StartProcess("Asterisk at "+s.config.Name, cmd)
	if err != nil {
		return err
	}
	s.Process = process
	if _, err := process.WaitLine(ctx, 0, "Asterisk Ready"); err != nil {
		process.Kill()
		return err
	}
	return nil
}

// Restart kills Asterisk, if it runs, and starts it on the same ports. Phones
// should register again.
func (s *Site) Restart(ctx context.Context) error {
	s.Stop()
	return s.start(ctx)
}

// Stop kills Asterisk, which has nothing worth saving.
func (s *Site) Stop() { s.Process.Kill() }

// Mark is the present position in the log, for Played and WaitPlayed.
func (s *Site) Mark() int { return len(s.Process.Lines()) }

func playing(endpoint, sound string) string {
	return `<PJSIP/` + regexp.QuoteMeta(endpoint) + `-[0-9a-f]+> Playing '(` + sound + `)\.\w+'`
}

// Played lists the sounds, such as "agent-pass", that have begun to play to an
// endpoint since a mark. The log lags a little: wait for the last one first.
func (s *Site) Played(mark int, endpoint string) []string {
	pattern := regexp.MustCompile(playing(endpoint, `[^']+`))
	var sounds []string
	lines := s.Process.Lines()
	for _, line := range lines[min(mark, len(lines)):] {
		if match := pattern.FindStringSubmatch(line); match != nil {
			sounds = append(sounds, match[1])
		}
	}
	return sounds
}

// WaitPlayed waits until a sound has begun to play to an endpoint since a mark.
func (s *Site) WaitPlayed(ctx context.Context, mark int, endpoint, sound string) error {
	_, err := s.Process.WaitLine(ctx, mark, playing(endpoint, regexp.QuoteMeta(sound)))
	return err
}

// Channel is an open channel and the dialplan application that it is in.
type Channel struct{ Name, App string }

// Channels lists the open channels.
func (s *Site) Channels(ctx context.Context) ([]Channel, error) {
	var listed []struct {
		Name     string
		Dialplan struct {
			App string `json:"app_name"`
		}
	}
	if err := s.request(ctx, http.MethodGet, "channels", &listed); err != nil {
		return nil, err
	}
	var channels []Channel
	for _, c := range listed {
		channels = append(channels, Channel{c.Name, c.Dialplan.App})
	}
	return channels, nil
}

func (s *Site) request(ctx context.Context, method, resource string, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, s.ARIURL+"/ari/"+resource, nil)
	if err != nil {
		return err
	}
	request.SetBasicAuth(s.ARIUser, s.ARIPassword)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s %s: %s", method, resource, response.Status)
	}
	return json.NewDecoder(response.Body).Decode(answer)
}

// SetMailbox leaves that many new messages in voicemail's spool, and announces them as voicemail would.
func (s *Site) SetMailbox(ctx context.Context, user string, messages int) error {
	inbox := filepath.Join(s.config.Dir, "var/voicemail/default", user, "INBOX")
	err := errors.Join(os.RemoveAll(inbox), os.MkdirAll(inbox, 0o700))
	for i := range messages {
		err = errors.Join(err, os.WriteFile(filepath.Join(inbox, fmt.Sprintf("msg%04d.txt", i)), []byte("[message]\n"), 0o600))
	}
	if err != nil {
		return err
	}
	mark := s.Mark()
	endpoint := url.QueryEscape(fmt.Sprintf("Local/%s*%d@announce", user, messages))
	if err := s.request(ctx, http.MethodPost, "channels?extension=unanswered&endpoint="+endpoint, new(any)); err != nil {
		return err
	}
	_, err = s.Process.WaitLine(ctx, mark, `@announce:2\] Hangup`)
	return err
}

// WaitIdle waits until no channel of a call is left. A sidecar's own come and go.
func (s *Site) WaitIdle(ctx context.Context) error {
	return poll(ctx, 20*time.Millisecond, func() error {
		channels, err := s.Channels(ctx)
		channels = slices.DeleteFunc(channels, func(c Channel) bool { return strings.Contains(c.Name, "@pum-control-") })
		if len(channels) > 0 {
			return fmt.Errorf("%s still has the channels %v", s.config.Name, channels)
		}
		return err
	})
}
