package adopt

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// PrepareFreeSWITCHUndo works out how to take adopt's edits for one domain out of a FreeSWITCH as it is now, and makes
// no change. Without a node's configuration, it takes out those for all domains.
func PrepareFreeSWITCHUndo(ctx context.Context, request Request) (*FreeSWITCHPlan, error) {
	dir, err := fsconf.Open(request.Dir, setup.FreeSWITCHDir)
	if err != nil {
		return nil, err
	}
	files, err := fsconf.Load(dir, nil)
	if err != nil {
		return nil, fmt.Errorf("nothing was changed, since FreeSWITCH could not read this either:\n%w", err)
	}
	plan, domain := newFreeSWITCHPlan(files), ""
	plan.undo = true
	if c := request.Config; c != nil {
		index, err := chooseFreeSWITCH(c, request.Switch)
		if err != nil {
			return nil, err
		}
		domain, plan.access.Address = c.FreeSWITCH[index].Domain, c.FreeSWITCH[index].Address
		settings, _, err := openTable(c.File, setup.FreeSWITCH, index, nil)
		if err != nil {
			return nil, err
		}
		// The emergency numbers are for all of a site's switches.
		alone := len(c.Asterisk)+len(c.FreeSWITCH) == 1
		settings.revert(settings.table(), func(statement string) bool { return !emergencyList.MatchString(statement) })
		settings.revert(slices.Collect(settings.Lines()), func(string) bool { return alone })
		plan.collectSettings(settings)
	}
	if fusionpbx.Serves(files) {
		return plan, plan.undoFusionPBX(ctx, dir.Path, files, domain)
	}
	plan.agents = agentsWithContacts(files)
	plan.undoFiles(dir, files, domain)
	return plan, nil
}

// undoFiles leaves what tenants share, which is all but their own domains, until the last has gone.
func (p *Plan) undoFiles(dir *astconf.Dir, files *fsconf.Config, domain string) {
	own, shared := sitesOwn(files.Files), false
	for _, file := range own {
		for line := range file.Lines() {
			switch included := includedDomain(line); {
			case included == "":
			case domain != "" && isOtherTenant(files, included, domain):
				shared = true
			default:
				excludeTableDialplan(line)
			}
		}
	}
	if shared {
		ours, _ := findDomain(files, domain) // one that is gone has no lines
		for param := range ours.All("param") {
			for _, line := range param.Lines {
				line.SetRaw(undoSofiaContacts(line.Raw()))
			}
		}
	} else {
		p.revertXML(own)
	}
	p.collect(own)
	p.removeTableDialplans(dir, files.Files)
}

var ourXMLNames = regexp.MustCompile(`pum-table|\$\{pum_`)

func (p *Plan) revertXML(files []*astconf.File) {
	for _, file := range files {
		for line := range file.Lines() {
			line.SetRaw(undoSofiaContacts(line.Raw()))
			if strings.HasSuffix(line.Raw(), addedNote) {
				line.Remove()
			} else if ourXMLNames.MatchString(line.Raw()) {
				p.report(line, "this line names something of pum-sidecar's, and is not as adopt wrote it",
					"see that it does no harm without a node")
			}
		}
	}
}
