package lab

import (
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
)

func (a *Asterisk) String() string { return a.Version }

// StartPBX implements [Kind], with the Stasis hook.
func (a *Asterisk) StartPBX(ctx context.Context, config PBXConfig) (PBX, error) {
	return a.startPBX(ctx, config, "")
}

// WithHTTPHook returns the same installation as a [Kind] that routes through the HTTP hook.
func (a *Asterisk) WithHTTPHook() Kind { return httpHooked{a} }

type httpHooked struct{ *Asterisk }

func (h httpHooked) String() string { return h.Version + " with the HTTP hook" }

func (h httpHooked) StartPBX(ctx context.Context, config PBXConfig) (PBX, error) {
	file, err := filepath.Abs(filepath.Join(config.Dir, "hook.secret"))
	if err == nil {
		err = os.MkdirAll(config.Dir, 0o700)
	}
	if err == nil {
		err = os.WriteFile(file, []byte(rand.Text()+"\n"), 0o600)
	}
	if err != nil {
		return nil, err
	}
	return h.startPBX(ctx, config, file)
}

// outsideRoutes is what [PBX] promises beside desks and trunks.
const outsideRoutes = `
exten => ` + EmergencyNumber + `,1,Dial(PJSIP/${EXTEN}@` + Carrier + `,30)
 same => n,Hangup()
exten => _[+0].,1,ExecIf($["${EXTEN:0:2}${PUM_LOGGED_OUT}" = "001"]?Hangup(21))
 same => n,ExecIf($["${PUM_CLASS}" = "internal"]?Hangup(21))
 same => n,Dial(PJSIP/${EXTEN}@` + Carrier + `,30)
 same => n,Hangup()
exten => ` + VoicemailNumber + `,1,Dial(PJSIP/` + Voicemail + `,30)
 same => n,Hangup()
`

func appName(node int) string { return fmt.Sprint("node-", node) }

type asteriskPBX struct {
	*Site
	secretFile string // of the HTTP hook, if that is used
}

func (a *Asterisk) startPBX(ctx context.Context, config PBXConfig, secretFile string) (PBX, error) {
	var apps, urls []string
	for i, node := range config.Nodes {
		apps, urls = append(apps, appName(i)), append(urls, "http://"+node)
	}
	site := SiteConfig{
		Name: config.Name, Dir: config.Dir, SIPPort: config.SIPPort,
		Desks: config.Desks, Lines: []string{Carrier, Voicemail}, Trunks: config.Trunks, Mailboxes: config.Users,
		Hook: asterisk.Dialplan, Globals: map[string]string{"PUM_NODES": strings.Join(apps, ",")}, Ordinary: outsideRoutes,
	}
	if len(config.Users) > 0 {
		site.Ordinary += fmt.Sprintf("exten => %s,1,Goto(numbers,%s,1)\n", LoopNumber, config.Users[0])
	}
	if secretFile != "" {
		site.Globals["PUM_HTTP_NODES"], site.Globals["PUM_HTTP_SECRET_FILE"] = strings.Join(urls, ","), secretFile
	}
	started, err := a.StartSite(ctx, site)
	if err != nil {
		return nil, err
	}
	return asteriskPBX{started, secretFile}, nil
}

func (p asteriskPBX) Address() string   { return p.SIPAddr }
func (p asteriskPBX) Running() *Process { return p.Process }

func (p asteriskPBX) Section(node int) string {
	var trunks []string
	for _, trunk := range p.config.Trunks {
		trunks = append(trunks, fmt.Sprintf("%q = %q", trunk.Name, "PJSIP/"+trunk.Name))
	}
	section := fmt.Sprintf("[[asterisk]]\nurl = %q\nusername = %q\npassword = %q\napp = %q\ntrunks = { %s }\nmailbox = \"{user}@default\"\nbusy_lamps = true\n",
		p.ARIURL, p.ARIUser, p.ARIPassword, appName(node), strings.Join(trunks, ", "))
	if p.secretFile != "" {
		section += fmt.Sprintf("hook_secret_file = %q\n", p.secretFile)
	}
	return section
}

// WaitPrompt is that of [PBX].
func (s *Site) WaitPrompt(ctx context.Context, mark int, endpoint string, prompt connectors.Prompt) (int, error) {
	pattern := playing(endpoint, `[^']+`)
	sound := regexp.MustCompile(pattern)
	var heard []string
	for !endsWithPrompt(heard, prompt) {
		if _, err := s.Process.WaitLine(ctx, mark, pattern); err != nil {
			return 0, fmt.Errorf("%s heard %v, and not %s: %w", endpoint, heard, prompt, err)
		}
		lines := s.Process.Lines()[mark:]
		i := slices.IndexFunc(lines, sound.MatchString)
		heard, mark = append(heard, sound.FindStringSubmatch(lines[i])[1]), mark+i+1
	}
	return mark, nil
}

// endsWithPrompt does not take the end of a longer prompt for a shorter one.
func endsWithPrompt(heard []string, prompt connectors.Prompt) bool {
	matched := func(prompt connectors.Prompt) int {
		sounds := asterisk.Config{}.Sounds(prompt)
		if !slices.Equal(heard[max(0, len(heard)-len(sounds)):], sounds) {
			return 0
		}
		return len(sounds)
	}
	length := matched(prompt)
	return length > 0 && !slices.ContainsFunc(connectors.Prompts(), func(other connectors.Prompt) bool { return matched(other) > length })
}
