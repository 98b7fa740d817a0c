package adopt

import (
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
)

// FusionPBX's ring groups and follow-me ask for sofia_contact from Lua, and they alone load one module. Our script is
// loaded with it, in two ways. A search path in lua.conf outlasts FusionPBX's upgrades, which replace its scripts, but
// mod_lua reads that only as it starts. Until then a line in the module does it.
const (
	groupsModule = "resources/functions/route_to_bridge"
	groupsSuffix = ".pum.lua"
	groupsPath   = `<param name="script-directory" value="$${script_dir}/?` + groupsSuffix + `"/>` + addedNote
	groupsLine   = `pcall(dofile, scripts_dir .. "/` + groupsModule + groupsSuffix + `") -- pum-sidecar adopt: added`
)

//go:embed fusionpbx_groups.lua
var groupsScript string

func groupsFiles(installation *fusionpbx.Installation) (module, script *astconf.File, err error) {
	dir := &astconf.Dir{Path: installation.ScriptsDir(), Foreign: true}
	if module, err = dir.File(groupsModule + ".lua"); err != nil {
		return nil, nil, err
	}
	script, err = dir.File(groupsModule + groupsSuffix)
	return module, script, err
}

// adoptGroups has the groups of just these domains read the table. All tenants share the script.
func (p *Plan) adoptGroups(installation *fusionpbx.Installation, files *fsconf.Config, domains []string) error {
	module, script, err := groupsFiles(installation)
	if err != nil {
		return err
	}
	if !module.Exists {
		return fmt.Errorf("there is no %s in %s: switch.scripts.dir in %s must name FusionPBX's scripts",
			filepath.Base(module.Path), filepath.Dir(module.Path), installation.Path)
	}
	text := strings.NewReplacer(
		"CONTACT_FORM", freeswitch.ContactForm("*/<account>"),
		`"DOMAINS"`, strconv.Quote(" "+strings.Join(slices.Sorted(slices.Values(domains)), " ")+" "),
	).Replace(groupsScript)
	p.generate(script, text, module)
	if !strings.Contains(module.Original, groupsLine) {
		module.Top().Insert(groupsLine)
	}
	settings := files.Module("lua.conf").Child("settings")
	switch {
	case strings.Contains(settings.Line.File.Original, groupsPath):
	case settings.Opening == nil:
		p.report(settings.Line, "ring groups will miss the users after FusionPBX's next upgrade",
			"end the line after <settings>, and run adopt again")
	default:
		settings.Opening.Insert(indentWithin(settings) + groupsPath)
	}
	p.collect([]*astconf.File{module, settings.Line.File})
	return nil
}

func (p *Plan) undoGroups(installation *fusionpbx.Installation, files *fsconf.Config) error {
	module, script, err := groupsFiles(installation)
	if err != nil {
		return err
	}
	for line := range module.Lines() {
		if line.Raw() == groupsLine {
			line.Remove()
		}
	}
	settings := files.Module("lua.conf").Line.File
	p.revertXML([]*astconf.File{settings})
	p.collect([]*astconf.File{module, settings})
	if script.Exists {
		p.Changes = append(p.Changes, Change{Path: script.Path, Old: script.Original, Removes: true, Generated: true})
	}
	return nil
}
