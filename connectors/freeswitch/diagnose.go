package freeswitch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
)

// Diagnose checks the connection, modules, dialplan, directory, gateways and sounds of
// FreeSWITCH. It changes nothing there, and works whether or not [Connector.Run] runs.
func (c *Connector) Diagnose(ctx context.Context) []connectors.Finding {
	conn, err := esl.Dial(ctx, c.config.Address, c.config.Password, func(esl.Event) {})
	d := &diagnosis{config: c.config}
	if err == nil {
		defer conn.Close()
		d.ask = func(command string) string {
			output, failure := conn.API(ctx, command)
			if _, refused := errors.AsType[esl.Refusal](failure); !refused {
				err = cmp.Or(err, failure)
			}
			return output
		}
		d.run()
	}
	if err != nil {
		return []connectors.Finding{{
			Subject: "connection", Severity: connectors.Failure, Message: err.Error(),
			Remedy: "see that FreeSWITCH runs with mod_event_socket, and compare address and password with event_socket.conf.xml",
		}}
	}
	return d.findings
}

type diagnosis struct {
	config   Config
	ask      func(command string) string // "" if it is refused
	subject  string
	findings []connectors.Finding
}

func (d *diagnosis) run() {
	d.section("connection", "the event socket at "+d.config.Address+" accepts this node", func() {
		d.expect(d.config.Password != "ClueCon", connectors.Warning, "the event socket has the stock password, and its clients can see PINs",
			"choose another in event_socket.conf.xml")
	})
	d.section("version", cmp.Or(d.ask("version"), "unknown"), func() {})
	d.section("modules", "all that are needed run", d.modules)
	d.section("dialplan", "pum.xml is in the context of each SIP profile", d.dialplan)
	d.section("directory", "it has the domain "+d.config.Domain, d.directory)
	d.section("trunks", "each gateway exists, and none is down", d.trunks)
	d.section("sounds", "each prompt has its files", d.sounds)
}

// section reports that all is well, unless its checks find otherwise.
func (d *diagnosis) section(subject, fine string, checks func()) {
	d.subject = subject
	before := len(d.findings)
	if checks(); len(d.findings) == before {
		d.findings = append(d.findings, connectors.Passed(subject, fine))
	}
}

func (d *diagnosis) expect(ok bool, severity connectors.Severity, message, remedy string) {
	if !ok {
		d.findings = append(d.findings, connectors.Finding{Subject: d.subject, Severity: severity, Message: message, Remedy: remedy})
	}
}

func (d *diagnosis) modules() {
	need := func(module string, severity connectors.Severity, loss string) {
		d.expect(d.ask("module_exists "+module) == "true", severity, module+" is not loaded: "+loss, "add it to modules.conf.xml, and run load "+module)
	}
	for _, module := range requiredModules {
		need(module, connectors.Failure, "no call is routed")
	}
	need("mod_sndfile", connectors.Warning, "WAV prompts cannot be played")
	need("mod_tone_stream", connectors.Warning, "a missing sound ends a dialogue")
	if d.config.VoicemailProfile != "" {
		need("mod_voicemail", connectors.Warning, "messages are not counted")
	}
	d.expect(d.ask("eval ${module_exists(mod_commands)}") == "true", connectors.Failure, "the dialplan cannot call API commands",
		"load mod_commands, and remove api-expansion from switch.conf.xml")
}

var (
	profileContext = regexp.MustCompile(`(?m)^Context *\t(\S+)$`)
	blindAuth      = regexp.MustCompile(`name="accept-blind-auth" value="(?i:true|yes|on|1)"`)
)

func (d *diagnosis) dialplan() {
	// Desks often have this context from the directory, whatever their profile's is.
	contexts := []string{"default"}
	for _, profile := range profilesIn(d.ask("sofia status")) {
		if match := profileContext.FindStringSubmatch(d.ask("sofia status profile " + profile)); match != nil {
			contexts = append(contexts, match[1])
		}
	}
	var hooked, bare []string
	for _, name := range slices.Compact(slices.Sorted(slices.Values(contexts))) {
		if text := d.ask("xml_locate dialplan context name " + name); strings.Contains(text, "pum::ask,PUM-Version=1") {
			hooked = append(hooked, name)
		} else if strings.Contains(text, "<extension") {
			bare = append(bare, name)
		}
	}
	const remedy = "include pum.xml at the top of each context in which calls arrive, and run reloadxml"
	if d.expect(len(hooked) > 0, connectors.Failure, "this version's pum.xml is in the context of no SIP profile", remedy); len(hooked) > 0 {
		d.expect(len(bare) == 0, connectors.Warning, fmt.Sprintf("pum.xml is not in %s, whose calls keep a forged X-PUM-Facility header", strings.Join(bare, ", ")), remedy)
	}
}

func (d *diagnosis) directory() {
	d.expect(d.ask("domain_exists "+d.config.Domain) == "true", connectors.Failure, "it has no domain "+d.config.Domain+", so no phone counts as a desk",
		"set domain to the one in which the phones register")
	d.expect(!blindAuth.MatchString(d.ask("xml_locate configuration configuration name sofia.conf")), connectors.Warning,
		"a SIP profile has accept-blind-auth, so a caller can pass for any desk", "remove it, and give the phones passwords")
}

func (d *diagnosis) trunks() {
	for _, peer := range slices.Sorted(maps.Keys(d.config.Trunks)) {
		gateway := d.config.Trunks[peer].Gateway
		status := strings.Join(strings.Fields(d.ask("sofia status gateway "+gateway)), " ")
		d.expect(strings.Contains(status, "Status "), connectors.Failure, "there is no gateway "+gateway+" for "+peer, "add it to a SIP profile, and rescan that")
		d.expect(!strings.Contains(status, "Status DOWN"), connectors.Warning, "the gateway "+gateway+" to "+peer+" is down", "see that the peer's switch runs and answers OPTIONS")
	}
}

func (d *diagnosis) sounds() {
	prefix := d.ask("global_getvar sound_prefix")
	// mod_sndfile also looks in a folder for each sample rate.
	exists := func(file string) bool {
		if !path.IsAbs(file) {
			file = path.Join(prefix, file)
		}
		return slices.ContainsFunc([]string{"", "8000", "16000", "32000", "48000"}, func(rate string) bool {
			return d.ask("file_exists "+path.Join(path.Dir(file), rate, path.Base(file))) == "true"
		})
	}
	var missing []string
	for _, prompt := range append(connectors.Prompts(), connectors.Spelled("1")) {
		if slices.ContainsFunc(d.config.files(prompt), func(file string) bool { return !exists(file) }) {
			missing = append(missing, string(prompt))
		}
	}
	d.expect(len(missing) == 0, connectors.Warning, "these prompts have no sound under "+prefix+": "+strings.Join(missing, ", "),
		"install FreeSWITCH's English sounds and set sound_prefix, or name other files in prompts")
}
