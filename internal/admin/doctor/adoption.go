package doctor

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
)

const adoptRemedy = "run `pum-sidecar adopt --reload`, and make any edit that it leaves to you"

const notAdopted = "it is not adopted, so only calls that pass the hook follow a user, and they skip your own rules"

// localAsterisk is what only root may learn of the Asterisk on this machine.
type localAsterisk struct {
	loaded  *adopt.Loaded
	err     error
	surveys map[string]adopt.Survey // of its files, as if it were the [[asterisk]] of each name
}

// askLocalAsterisk must run before the process becomes the node's user.
func (e *examination) askLocalAsterisk(ctx context.Context) {
	if len(e.config.Asterisk) == 0 {
		return
	}
	ctx, cancel := e.limit(ctx)
	defer cancel()
	local := &e.local
	if local.loaded, local.err = adopt.ReadLoaded(ctx, e.SwitchDir); local.err != nil {
		return
	}
	local.surveys = map[string]adopt.Survey{}
	for _, a := range e.config.Asterisk {
		// Without the files, a phone is what the node takes for one.
		request := adopt.Request{Dir: local.loaded.ConfigDir, Config: e.config, Switch: a.Name}
		local.surveys[a.Name], _ = adopt.SurveyFiles(request)
	}
}

// adoptionCheck looks at how far one Asterisk's calls go by the table.
type adoptionCheck struct {
	*examination
	asterisk.Inventory
	about   *notes
	loaded  *adopt.Loaded // nil if its console is out of reach
	devices adopt.Devices
	freePBX *adopt.FreePBXSurvey // nil unless FreePBX manages it

	phones, trunks []asterisk.Endpoint
}

// checkAdoption reports whether the switch has been adopted, wholly or in part.
func (e *examination) checkAdoption(ctx context.Context, about *notes, connector *asterisk.Connector) (adopted bool) {
	inventory, err := connector.Inventory(ctx)
	if err != nil {
		about.warn("adoption", "it cannot be checked: "+err.Error(),
			"load res_ari_asterisk and res_ari_endpoints, and see Asterisk's log")
		return false
	}
	c := &adoptionCheck{examination: e, Inventory: inventory, about: about}
	if l := e.local.loaded; l != nil && l.EntityID == c.EntityID && l.ConfigDir == c.ConfigDir {
		c.loaded = l
	}
	c.sortEndpoints()
	c.checkHints()
	hasAdoptedPhone := slices.ContainsFunc(c.phones, isAdopted)
	adopted = hasAdoptedPhone || c.loaded != nil && c.loaded.UsesEvalExten()
	if c.freePBX != nil {
		c.checkFreePBX(adopted)
	} else {
		c.checkEmergencyRoutes()
	}
	if !adopted {
		about.warn("adoption", notAdopted,
			"see what `pum-sidecar adopt --dry-run` would change; docs/adopt.md says how to leave the hook")
		return false
	}
	c.checkModules(hasAdoptedPhone)
	c.checkTable(c.about, c.TableFault, c.TableFilled,
		"see whether Asterisk is overloaded, at its maxcalls or out of disk space")
	c.checkContexts()
	if c.freePBX == nil {
		c.checkSteps()
	}
	c.checkQualify()
	return true
}

func isAdopted(e asterisk.Endpoint) bool {
	_, forPeer, ok := adopt.Adopted(e.Context)
	return ok && forPeer == (e.Peer != "")
}

// sortEndpoints follows adopt for those in the files, and the node for those in a database or on another machine.
func (c *adoptionCheck) sortEndpoints() {
	var survey adopt.Survey
	if c.loaded != nil {
		survey = c.local.surveys[c.about.name]
	}
	c.devices.Others, c.freePBX = slices.Clone(survey.Devices.Others), survey.FreePBX
	numbers := c.config.Site.LocalNumbers()
	for _, e := range c.Endpoints {
		isPhone, inFiles := survey.IsPhone[e.Name]
		switch {
		case e.Peer != "":
			c.trunks, c.devices.Peers = append(c.trunks, e), append(c.devices.Peers, e.Name)
		case isPhone, !inFiles && numbers.Match(e.Desk):
			c.phones = append(c.phones, e)
		case !inFiles:
			c.devices.Others = append(c.devices.Others, e.Name)
		}
	}
}

func (c *adoptionCheck) checkHints() {
	if c.loaded == nil {
		return
	}
	hidden := c.loaded.HiddenHints()
	for _, context := range slices.Sorted(maps.Keys(hidden)) {
		c.about.warn("hints",
			fmt.Sprintf("in [%s], pum-hints hides the hints of %s, so their BLF keys stay dark", context,
				strings.Join(hidden[context], ", ")),
			"move the include that leads to pum-hints below the others of that context, and reload the dialplan")
	}
}

func (c *adoptionCheck) checkEmergencyRoutes() {
	if c.loaded == nil {
		return
	}
	var contexts []string
	for _, e := range c.phones {
		contexts = append(contexts, e.Context)
	}
	if numbers := c.loaded.UnlistedEmergency(c.devices, c.config.Policy.EmergencyNumbers, contexts); len(numbers) > 0 {
		c.about.warn("emergency", adopt.EmergencyProblem(numbers), adopt.EmergencyRemedy)
	}
}

// checkModules has those that only an adopted dialplan needs. The connector checks the rest.
func (c *adoptionCheck) checkModules(hasAdoptedPhone bool) {
	if hasAdoptedPhone && !c.Modules["pbx_loopback"] {
		c.about.fail("modules", "a phone's calls do not have its user's identity or class",
			"load pbx_loopback in Asterisk: "+adoptRemedy)
	}
	if c.loaded != nil && c.loaded.UsesEvalExten() && !c.Modules["func_evalexten"] {
		c.about.fail("modules", "every adopted Dial rings the old phone",
			"load func_evalexten in Asterisk: "+adoptRemedy)
	}
}

func (e *examination) checkTable(about *notes, fault error, filled bool, ifLagging string) {
	part, faulty := e.node.part("table", about.name)
	switch {
	case errors.Is(fault, connectors.ErrTableCleared):
		about.fail("table", "it has been cleared, so every number rings its old phone",
			"run `pum-sidecar table fill`")
	case fault != nil:
		about.fail("table", fault.Error(), adoptRemedy)
	case faulty && !part.Up:
		about.fail("table", "calls may ring a user's earlier desk: "+part.Why,
			ifLagging+", and "+logRemedy)
	case !filled:
		about.warn("table", "no node has filled it yet, so a user's calls may ring their old phone",
			"start a node; if one runs and this stays, "+logRemedy)
	default:
		about.fine("table", "a node has filled it")
	}
}

func (c *adoptionCheck) checkContexts() {
	if !c.Modules["func_pjsip_endpoint"] { // the connector has said so
		return
	}
	byContext := map[string][]string{}
	for _, e := range c.phones {
		if !isAdopted(e) {
			byContext[e.Context] = append(byContext[e.Context], e.Name)
		}
	}
	for _, context := range slices.Sorted(maps.Keys(byContext)) {
		c.about.warn("phones",
			fmt.Sprintf("the context %s is not adopted, so nobody can log in or call as themselves at %s", context,
				strings.Join(byContext[context], ", ")),
			adoptRemedy)
	}
	if len(byContext) == 0 {
		c.about.fine("phones", "each has an adopted context")
	}
	for _, e := range c.trunks {
		if !isAdopted(e) {
			c.about.warn("trunks",
				fmt.Sprintf("the context %s of %s is not adopted, so calls from there miss its visitors here",
					e.Context, e.Name), adoptRemedy)
		}
	}
}

func (c *adoptionCheck) checkSteps() {
	if c.loaded == nil {
		why := "`asterisk -r` reaches another Asterisk"
		if c.local.err != nil {
			why = c.local.err.Error()
		}
		c.about.warn("dials", "the dialplan's steps cannot be listed: "+why,
			"run this as root on that Asterisk's machine, with --switch-dir if it has several")
		return
	}
	if hooks := c.loaded.Hooks(); len(hooks) > 0 {
		c.about.warn("adoption",
			"the hook is still in "+strings.Join(hooks, ", ")+", and calls through it skip your own rules",
			"make the edits that `pum-sidecar adopt --dry-run` leaves to you")
	}
	steps, members := c.loaded.Unadopted(c.devices)
	for _, s := range steps {
		c.about.warn("dials",
			fmt.Sprintf("%s: %s@%s, step %s, is not adopted, and rings the old phone: %s", s.Source, s.Extension,
				s.Context, s.Priority, s.Action),
			adoptRemedy)
	}
	for _, m := range members {
		c.about.warn("queues",
			fmt.Sprintf("the member %s of %s is not adopted, and rings the old phone", m.Device, m.Queue),
			adoptRemedy+"; an agent who joined before that must leave by `queue remove member`, and join again")
	}
	if len(steps)+len(members) == 0 {
		c.about.fine("dials", "each Dial, Page and queue member that rings a phone is adopted")
	}
}

func (c *adoptionCheck) checkQualify() {
	for _, e := range c.trunks {
		if e.Unqualified {
			c.about.warn("trunks",
				fmt.Sprintf("Asterisk cannot tell when %s is down, so calls from here to its visitors then ring late",
					e.Name),
				"set qualify_frequency = 10 in that trunk's aor, and reload res_pjsip")
		}
	}
}
