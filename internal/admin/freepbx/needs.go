package freepbx

import (
	"net"
	"net/netip"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// ApplyConfig is the command for FreePBX's button of that name.
const ApplyConfig = "fwconsole reload"

// A Need is something that has to be set in FreePBX itself, since it would write over an edit of the file.
type Need struct {
	File, Problem string
	// Commands meet it, once ApplyConfig has followed. If there are none, Instruction says what does.
	Commands    []string
	Instruction string
}

// Remedy says on one line what meets the need.
func (n Need) Remedy() string {
	if len(n.Commands) == 0 {
		return n.Instruction
	}
	return "run `" + strings.Join(n.Commands, " && ") + " && " + ApplyConfig + "`"
}

// Needs returns what keeps a node from reaching ARI at an address, and Asterisk from running the overlay.
func Needs(dir *astconf.Dir, address string) (needs []Need) {
	if !RunsPrograms(dir) {
		needs = append(needs, Need{
			File: "asterisk.conf", Problem: "Asterisk does not follow #exec",
			Instruction: "write execincludes = yes under [options] in asterisk.conf, and run `fwconsole restart` " +
				"when no calls are up",
		})
	}
	if server := dir.Load("http.conf").Section("general"); !astconf.IsTrue(server.Value("enabled")) {
		needs = append(needs, Need{
			File: "http.conf", Problem: "Asterisk's HTTP server is off", Commands: openServer(server, address),
		})
	}
	switch ari := dir.Load("ari.conf"); {
	case !Includes(ari, ARIUsersFile):
		needs = append(needs, Need{
			File: "ari.conf", Problem: "FreePBX's module for ARI users is not installed",
			Commands: []string{"fwconsole ma downloadinstall arimanager", set("ENABLE_ARI", "1")},
		})
	case !astconf.IsTrue(ari.Section("general").Value("enabled")):
		needs = append(needs, Need{File: "ari.conf", Problem: "ARI is off", Commands: []string{set("ENABLE_ARI", "1")}})
	}
	return needs
}

// RunsPrograms reports whether Asterisk follows #exec.
func RunsPrograms(dir *astconf.Dir) bool {
	return astconf.IsTrue(dir.Load("asterisk.conf").Section("options").Value("execincludes"))
}

// openServer turns it on last, since FreePBX's default is to bind every address (core, install.php).
func openServer(server *astconf.Section, address string) (commands []string) {
	host, port, _ := net.SplitHostPort(address) // the configuration has loaded
	if _, err := netip.ParseAddr(host); err != nil {
		host = "127.0.0.1"
	}
	commands = append(commands, set("HTTPBINDADDRESS", host))
	if port != "" && port != server.Value("bindport") {
		commands = append(commands, set("HTTPBINDPORT", port))
	}
	if astconf.IsTrue(server.Value("tlsenable")) {
		commands = append(commands, set("HTTPTLSENABLE", "0")) // or its address would open too
	}
	return append(commands, set("HTTPENABLED", "1"))
}

func set(setting, value string) string { return "fwconsole setting " + setting + " " + value }

// Excluded returns the need for those of some modules that modules.conf bars, if it bars any.
func Excluded(dir *astconf.Dir, modules []string) []Need {
	var barred []string
	section := dir.Load("modules.conf").Section("modules")
	for _, name := range modules {
		if section != nil && bars(section, name) {
			barred = append(barred, name+".so")
		}
	}
	if len(barred) == 0 {
		return nil
	}
	list := strings.Join(barred, ", ")
	return []Need{{
		File: "modules.conf", Problem: "Asterisk does not load " + list + " when it starts",
		Instruction: "in Admin > Asterisk Modules, take " + list + " off the Excluded Modules",
	}}
}

func bars(section *astconf.Section, module string) bool {
	for _, setting := range section.Settings {
		name := strings.TrimSuffix(setting.Value, ".so")
		if strings.EqualFold(setting.Key, "noload") && strings.EqualFold(name, module) {
			return true
		}
	}
	return false
}
