package doctor

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
)

// checkFreeSWITCHAdoption reports whether the switch has been adopted. Its connector has named what is not.
func (e *examination) checkFreeSWITCHAdoption(ctx context.Context, about *notes, c *freeswitch.Connector) bool {
	inventory, err := c.Inventory(ctx)
	if err != nil {
		about.warn("adoption", "it cannot be checked: "+err.Error(), "see FreeSWITCH's log")
		return false
	}
	if !inventory.Adopted {
		about.warn("adoption", notAdopted,
			"see what `pum-sidecar adopt --dry-run` would change; docs/adopt-freeswitch.md says how to leave the hook")
		return false
	}
	e.checkTable(about, inventory.TableFault, inventory.TableFilled, "see whether FreeSWITCH is overloaded")
	var contexts []*fsconf.Element
	for _, xml := range inventory.Dialplans {
		if context, err := fsconf.Parse("", xml); err == nil {
			contexts = append(contexts, context)
		}
	}
	if numbers, _ := adopt.UnlistedEmergencyIn(e.config, contexts); len(numbers) > 0 {
		about.warn("emergency", adopt.EmergencyProblem(numbers),
			"run `pum-sidecar adopt --reload`, which lists them, and reload the node")
	}
	return true
}
