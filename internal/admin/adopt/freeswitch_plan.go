package adopt

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// tableModules are those that a node and the table's dialplan need of a FreeSWITCH.
var tableModules = []string{
	"mod_commands", "mod_dptools", "mod_event_socket", "mod_hash", "mod_loopback", "mod_tone_stream",
}

// FreeSWITCHPlan is what a run does to a FreeSWITCH, and to the FusionPBX that serves it.
type FreeSWITCHPlan struct {
	Plan
	// Stored are the changes in FusionPBX's database. Their paths say what they are.
	Stored []Change
	// Emergency are the numbers that the PBX treats as emergencies, and that the node's configuration gains.
	Emergency []string

	tenants *tenantEdits      // nil without FusionPBX
	access  freeswitch.Config // only its address and password
	agents  []string          // of mod_callcenter, which keeps their contacts in a database
}

func newFreeSWITCHPlan(files *fsconf.Config) *FreeSWITCHPlan {
	p := &FreeSWITCHPlan{}
	p.access.Address, p.access.Password = files.EventSocket()
	return p
}

// Apply makes the changes. Calls work after each of them.
func (p *FreeSWITCHPlan) Apply(ctx context.Context) error {
	if err := p.Write(); err != nil || p.tenants == nil {
		return err
	}
	return p.tenants.write(ctx)
}

// commands put the files in force, once the modules are loaded.
func (p *FreeSWITCHPlan) commands() []string {
	switch {
	case p.tenants != nil && p.tenants.CachesInFiles():
		return nil
	case p.tenants != nil:
		return []string{"memcache flush"}
	}
	commands := []string{"reloadxml", "xml_flush_cache"}
	for _, agent := range p.agents {
		commands = append(commands, "callcenter_config agent reload "+agent)
	}
	return commands
}

// ShellCommands returns those that do what [FreeSWITCHPlan.Reload] does. FusionPBX usually needs none.
func (p *FreeSWITCHPlan) ShellCommands() (lines []string) {
	var commands []string
	for _, module := range p.NewModules {
		commands = append(commands, "load "+module)
	}
	for _, command := range append(commands, p.commands()...) {
		lines = append(lines, "fs_cli -x "+setup.ShellWord(command))
	}
	return lines
}

// Reload has the running FreeSWITCH load the modules that it lacks, and then read its files.
func (p *FreeSWITCHPlan) Reload(ctx context.Context) error {
	const notRead = "the files are written, but FreeSWITCH has not read them: %w"
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	console, err := freeswitch.OpenConsole(ctx, p.access)
	if err != nil {
		return fmt.Errorf(notRead, err)
	}
	defer console.Close()
	for _, module := range tableModules {
		loaded, err := console.Run(ctx, "module_exists "+module)
		if err == nil && loaded != "true" && !p.undo {
			_, err = console.Run(ctx, "load "+module)
		}
		if err != nil {
			return fmt.Errorf(notRead, err)
		}
	}
	for _, command := range p.commands() {
		answer, err := console.Run(ctx, command)
		// It answers +OK also to files that it cannot read, and then keeps what it had.
		if err == nil && command == "reloadxml" && !strings.Contains(answer, "[Success]") {
			err = fmt.Errorf("reloadxml: %s", answer)
		}
		if err != nil && command == "reloadxml" {
			return fmt.Errorf(notRead, err)
		} else if err != nil {
			return fmt.Errorf("FreeSWITCH has read the files, but: %w", err)
		}
	}
	return nil
}

// askPINs takes those that people have chosen at a phone, which mod_voicemail keeps and the directory does not show.
// If FreeSWITCH does not run, the directory's stay.
func (p *FreeSWITCHPlan) askPINs(ctx context.Context, accounts []*account, profile, domain string) {
	if profile == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	console, err := freeswitch.OpenConsole(ctx, p.access)
	if err != nil {
		return
	}
	defer console.Close()
	for _, user := range accounts {
		if pin, _ := console.Run(ctx, "vm_prefs "+profile+"/"+user.id+"@"+domain+"|password"); pin != "" {
			user.pin = pin
		}
	}
}
