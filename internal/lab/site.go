package lab

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"time"
)

// SiteConfig describes a PBX.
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

	Hook     string            // the sidecar's dialplan; without it the PBX has no hook
	Globals  map[string]string // dialplan globals, such as PUM_NODES
	Dialplan string            // extensions for desks and lines to dial, then any further contexts
	Without  []string          // modules to leave out, such as "app_stasis"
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
		ARIURL:  "http://" + address(httpPort), ARIUser: "pum", ARIViewer: "viewer", ARIPassword: rand.Text(),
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

func (s *Site) start(ctx context.Context) error {
	command := slices.Concat(s.asterisk.command, []string{"-f", "-n", "-vvv", "-C", filepath.Join(s.config.Dir, "etc/asterisk.conf")})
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
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.ARIURL+"/ari/channels", nil)
	if err != nil {
		return nil, err
	}
	request.SetBasicAuth(s.ARIViewer, s.ARIPassword)
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("list channels: %s", response.Status)
	}
	var listed []struct {
		Name     string
		Dialplan struct {
			App string `json:"app_name"`
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&listed); err != nil {
		return nil, err
	}
	var channels []Channel
	for _, c := range listed {
		channels = append(channels, Channel{c.Name, c.Dialplan.App})
	}
	return channels, nil
}

// WaitIdle waits until no channel is left.
func (s *Site) WaitIdle(ctx context.Context) error {
	return poll(ctx, 20*time.Millisecond, func() error {
		channels, err := s.Channels(ctx)
		if len(channels) > 0 {
			return fmt.Errorf("%s still has the channels %v", s.config.Name, channels)
		}
		return err
	})
}
