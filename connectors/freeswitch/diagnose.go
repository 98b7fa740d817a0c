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
func (c *Connector) Diagnose(ctx context.Context) (findings []connectors.Finding) {
	err := c.diagnose(ctx, func(d *diagnosis) {
		d.run()
		findings = d.findings
	})
	if err != nil {
		return []connectors.Finding{{
			Subject: "connection", Severity: connectors.Failure, Message: err.Error(),
			Remedy: "see that FreeSWITCH runs with mod_event_socket, and compare address with event_socket.conf.xml; " +
				"`pum-sidecar adopt` takes the password from there",
		}}
	}
	return findings
}

// diagnose makes checks on a connection of their own, and returns the first failure of that.
func (c *Connector) diagnose(ctx context.Context, checks func(*diagnosis)) error {
	conn, err := esl.Dial(ctx, c.config.Address, c.config.Password, func(esl.Event) {})
	if err != nil {
		return err
	}
	defer conn.Close()
	d := &diagnosis{config: c.config, ask: func(command string) string {
		output, failure := conn.API(ctx, command)
		if _, refused := errors.AsType[esl.Refusal](failure); !refused {
			err = cmp.Or(err, failure)
		}
		return output
	}}
	d.fusionPBX = strings.Contains(d.configuration("lua.conf"), fusionPBXHandler)
	checks(d)
	return err
}

type diagnosis struct {
	config    Config
	ask       func(command string) string // "" if it is refused
	fusionPBX bool
	subject   string
	findings  []connectors.Finding
}

func (d *diagnosis) configuration(name string) string {
	return d.ask("xml_locate configuration configuration name " + name)
}

// remedy chooses between one for a switch's files and one for FusionPBX, which rewrites many of them.
func (d *diagnosis) remedy(forFiles, forFusionPBX string) string {
	if d.fusionPBX {
		return forFusionPBX
	}
	return forFiles
}

func (d *diagnosis) run() {
	d.section("connection", "the event socket at "+d.config.Address+" accepts this node", func() {
		d.expect(d.config.Password != "ClueCon", connectors.Warning,
			"the event socket has the stock password, and its clients can see PINs",
			"choose another in event_socket.conf.xml"+
				d.remedy("", ", and as switch.event_socket.password in FusionPBX's config.conf")+
				"; then reload mod_event_socket, run `pum-sidecar adopt`, and reload the node")
	})
	d.section("version", cmp.Or(d.ask("version"), "unknown")+d.remedy("", ", under FusionPBX"), func() {})
	d.section("modules", "all that are needed run", d.modules)
	d.dialplan()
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

func (d *diagnosis) needModule(module string, severity connectors.Severity, loss string) {
	d.expect(d.ask("module_exists "+module) == "true", severity, module+" is not loaded: "+loss,
		d.remedy("add it to modules.conf.xml, and run load "+module, "enable and start it under Advanced > Modules"))
}

func (d *diagnosis) modules() {
	for _, module := range requiredModules {
		d.needModule(module, connectors.Failure, "no call is routed")
	}
	d.needModule("mod_sndfile", connectors.Warning, "WAV prompts cannot be played")
	d.needModule("mod_tone_stream", connectors.Warning, "a missing sound ends a dialogue")
	switch profile := d.config.VoicemailProfile; {
	case profile == "":
	case d.fusionPBX != (profile == FusionPBXVoicemail):
		d.expect(false, connectors.Warning,
			"voicemail_profile is not this switch's voicemail, so messages are not counted",
			d.remedy("name a profile of voicemail.conf.xml there", fmt.Sprintf("set it to %q", FusionPBXVoicemail)))
	case !d.fusionPBX:
		d.needModule("mod_voicemail", connectors.Warning, "messages are not counted")
	}
	d.expect(d.ask("eval ${module_exists(mod_commands)}") == "true", connectors.Failure,
		"the dialplan cannot call API commands", "load mod_commands, and remove api-expansion from switch.conf.xml")
}

var blindAuth = regexp.MustCompile(`name="accept-blind-auth" value="(?i:true|yes|on|1)"`)

func (d *diagnosis) directory() {
	d.expect(d.ask("domain_exists "+d.config.Domain) == "true", connectors.Failure, "it has no domain "+d.config.Domain+", so no phone counts as a desk",
		"set domain to the one in which the phones register")
	d.expect(!blindAuth.MatchString(d.configuration("sofia.conf")), connectors.Warning,
		"a SIP profile has accept-blind-auth, so a caller can pass for any desk", "remove it, and give the phones passwords")
}

func (d *diagnosis) trunks() {
	for _, peer := range slices.Sorted(maps.Keys(d.config.Trunks)) {
		gateway := d.config.Trunks[peer].Gateway
		status := strings.Join(strings.Fields(d.ask("sofia status gateway "+gateway)), " ")
		d.expect(strings.Contains(status, "Status "), connectors.Failure, "there is no gateway "+gateway+" for "+peer,
			d.remedy("add it to a SIP profile, and rescan that",
				"add it under Accounts > Gateways, and run `pum-sidecar adopt`"))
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
	var files []string
	for _, prompt := range append(connectors.Prompts(), connectors.Spelled("0123456789")) {
		files = append(files, d.config.files(prompt)...)
	}
	missing := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(files))), exists)
	d.expect(len(missing) == 0, connectors.Warning,
		"callers hear silence for these, which are not installed under "+prefix+": "+strings.Join(missing, ", "),
		"install FreeSWITCH's English sounds and set sound_prefix, or name other files in prompts")
}
