package asterisk

import (
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// A need is the modules without which something does not work.
type need struct {
	loss     string
	severity connectors.Severity
	modules  string
}

// controlModules are what [control] works with.
const controlModules = "app_exec func_dialplan func_logic"

var (
	needRouting = need{"calls do not follow their users", connectors.Failure, `app_dial app_exec app_stack app_stasis func_base64 func_callerid
		func_channel func_dialplan func_logic func_strings func_timeout res_ari_applications res_ari_channels res_ari_events res_pjsip_header_funcs`}
	needHTTP      = need{"the HTTP hook does not work", connectors.Failure, "func_curl func_env"}
	needDialogues = need{"the feature codes do not work", connectors.Failure, "app_playback res_ari_playbacks"}
	needDiversion = need{"phones do not show whom a call is for", connectors.Warning, "res_pjsip_diversion"}
	needCauses    = need{"causes are lost on trunks between sites", connectors.Warning, "func_hangupcause res_pjsip_rfc3326"}
	needCallback  = need{"a call back after an emergency call may follow the desk's owner", connectors.Warning, "func_db"}
	needTable     = need{
		"calls follow their users only through the routing hook, and only while a node answers", connectors.Warning,
		controlModules + " func_base64 func_cut func_db func_groupcount res_ari_endpoints",
	}
	needLamps   = need{"message-waiting lamps do not follow their users", connectors.Warning, controlModules + " app_minivm"}
	needDevices = need{
		"handsets are not followed, BLF keys show nothing, and sessions end without regard to calls",
		connectors.Warning,
		controlModules + " func_devstate res_ari_endpoints res_stasis_device_state",
	}
	needStamps = need{
		"a handset that registers from a second base is missed, and lamps ignore phones' own mailboxes",
		connectors.Warning, "func_pjsip_aor func_pjsip_endpoint",
	}
	needLeftovers = need{"BLF keys may stay lit after Asterisk crashes", connectors.Warning, "func_db"}
	needMailboxes = need{"mailboxes are not watched", connectors.Warning, controlModules + " func_devstate res_mwi_devstate res_stasis_device_state"}
	needCounts    = need{"lamps show that messages wait, but not how many", connectors.Warning, "func_vmcount app_voicemail"}
)

// These raise no warning of their own.
var (
	needOwnLamps = need{modules: needMailboxes.modules + " " + needCounts.modules + " " + needStamps.modules}
	// Without stand-ins, a lamp is lit again after each poll of voicemail's.
	needStandIns = need{modules: "format_gsm func_env func_vmcount"}
)

func (c Config) needs() []need {
	needs := []need{needRouting, needDialogues, needDiversion, needCauses, needCallback, needTable, needLamps, needDevices, needStamps}
	if c.HookSecret != "" {
		needs = append(needs, needHTTP)
	}
	if c.BusyLamps {
		needs = append(needs, needLeftovers)
	}
	if c.Mailbox != "" {
		needs = append(needs, needMailboxes, needCounts)
	}
	return needs
}

// Modules returns the names of Asterisk's modules that this configuration uses, without ".so".
func (c Config) Modules() (names []string) {
	for _, n := range c.needs() {
		names = append(names, strings.Fields(n.modules)...)
	}
	if c.Mailbox != "" {
		names = append(names, strings.Fields(needStandIns.modules)...)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// abilities are the modules that run.
type abilities map[string]bool

func (a abilities) missing(n need) []string {
	return slices.DeleteFunc(strings.Fields(n.modules), func(module string) bool {
		return a[module] || module == "app_voicemail" && (a[module+"_odbc"] || a[module+"_imap"])
	})
}

func (a abilities) meet(n need) bool { return len(a.missing(n)) == 0 }

// shortfalls has a finding for each thing that a missing module costs.
func (a abilities) shortfalls(config Config) (findings []connectors.Finding) {
	for _, n := range config.needs() {
		if missing := a.missing(n); len(missing) > 0 {
			findings = append(findings, connectors.Finding{
				Subject: "modules", Severity: n.severity, Message: n.loss,
				Remedy: "load " + strings.Join(missing, ", ") + " in Asterisk, and restart the sidecar",
			})
		}
	}
	return findings
}

// modulesUnknown is the finding if Asterisk cannot list its modules.
var modulesUnknown = connectors.Finding{
	Subject: "modules", Severity: connectors.Warning, Message: "lamps, BLF keys and handsets do not work",
	Remedy: "load res_ari_asterisk in Asterisk, and restart the sidecar",
}
