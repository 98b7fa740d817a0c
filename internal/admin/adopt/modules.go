package adopt

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// modules is Asterisk's directory of modules, or "" if that is not on this machine.
type modules struct{ dir string }

func findModules(configured string) modules {
	candidates := []string{configured}
	if configured == "" {
		candidates, _ = filepath.Glob("/usr/lib/*/asterisk/modules") // the pattern is sound
		candidates = append(candidates, "/usr/lib/asterisk/modules", "/usr/lib64/asterisk/modules",
			"/usr/local/lib/asterisk/modules")
	}
	for _, dir := range candidates {
		if m := (modules{dir}); m.has("pbx_config") {
			return m
		}
	}
	return modules{}
}

// has takes a module for present where nothing can be seen.
func (m modules) has(name string) bool {
	_, err := os.Stat(filepath.Join(m.dir, name+".so"))
	return m.dir == "" || err == nil
}

var (
	// foundations are what ARI's modules require, each after those that it requires.
	foundations = strings.Fields(`res_http_websocket res_websocket_client res_stasis res_stasis_answer
		res_stasis_recording res_stasis_playback res_stasis_snoop res_ari res_ari_model res_ari_asterisk`)
	// vital are those without which an adopted line would lose its call.
	vital = strings.Fields(`app_exec app_stack func_callerid func_cut func_db func_dialplan func_logic func_strings
		pbx_loopback`)
	// forTheTable are those that pum.conf and the block use besides.
	forTheTable = strings.Fields("func_devstate func_evalexten func_groupcount func_pjsip_endpoint res_ari_endpoints")
	forDoctor   = []string{"res_ari_sounds"}
)

// neededModules leaves out those that this Asterisk lacks, and voicemail, of which a site has chosen its kind.
func (a *adoption) neededModules() (needed []string) {
	for _, name := range slices.Concat(vital, foundations, forTheTable, forDoctor, a.asterisk.Connector().Modules()) {
		switch {
		case slices.Contains(needed, name) || name == "app_voicemail":
		case a.modules.has(name):
			needed = append(needed, name)
		case slices.Contains(vital, name):
			a.faults = append(a.faults,
				fmt.Errorf("nothing was changed, since calls would need %s.so, which is not in %s", name,
					a.modules.dir))
		}
	}
	return needed
}

func (a *adoption) loadModules() []*astconf.File {
	a.Modules = a.neededModules()
	loadedBefore := a.dir.Load(modulesFile).Section("modules")
	return a.editAccess(modulesFile, func(config *astconf.Config) string {
		section := config.Section("modules")
		if section == nil {
			a.reportFile(config.Files[0], "there is no section [modules]",
				"see that Asterisk loads "+strings.Join(a.Modules, ", "))
			return ""
		}
		if a.modules.dir == "" {
			a.report(section.Header,
				"Asterisk's modules are not on this machine, so adopt takes it to have func_evalexten",
				"see that it has, or set astmoddir in asterisk.conf and run adopt again")
		}
		below := section.Header
		for _, name := range a.Modules {
			loads, bans := loading(section, name)
			for _, ban := range bans {
				inverse(unchanged).replace(ban, strings.TrimPrefix(ban.Statement(), `\`)[len("no"):])
			}
			if !loads && len(bans) == 0 {
				below = addBelow(below, assignment(section, "load", "=", name+".so"))
			}
			if loads, bans := loading(loadedBefore, name); !loads || len(bans) > 0 {
				a.NewModules = append(a.NewModules, name)
			}
		}
		return ""
	})
}

// loading reports whether modules.conf asks for a module, and which lines bar it. As in main/loader.c, those win.
func loading(section *astconf.Section, name string) (loads bool, bans []*astconf.Line) {
	if section == nil {
		return false, nil
	}
	first := slices.IndexFunc(section.Settings, func(s astconf.Setting) bool {
		return strings.EqualFold(s.Key, "autoload")
	})
	loads = first >= 0 && astconf.IsTrue(section.Settings[first].Value)
	for _, setting := range section.Settings {
		switch {
		case strings.TrimSuffix(strings.ToLower(setting.Value), ".so") != name:
		case strings.EqualFold(setting.Key, "noload"):
			bans = append(bans, setting.Line)
		default:
			loads = true
		}
	}
	return loads, bans
}
