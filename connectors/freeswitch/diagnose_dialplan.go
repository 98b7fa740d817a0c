package freeswitch

import (
	"context"
	"fmt"
	"html"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

const adoptRemedy = "run `pum-sidecar adopt --reload`, and make any edit that it leaves to you"

// IsTableDialplan reports whether XML has the extensions of [RenderTableDialplan], for any domain.
func IsTableDialplan(xml string) bool { return strings.Contains(xml, `<extension name="pum-become"`) }

// DefaultEmergencyNumbers returns those that the dialplans have if a site lists none.
func DefaultEmergencyNumbers() []string { return strings.Split(defaultEmergency, "|") }

// A liveContext is one in which calls arrive, as the running FreeSWITCH has it.
type liveContext struct {
	name, xml string
	desks     []string // whose phones call in it
	peers     []string
	strangers bool // a SIP profile puts callers there who have no password
}

// hasHook goes by an extension that only pum.xml has.
func (c *liveContext) hasHook() bool { return strings.Contains(c.xml, `<extension name="pum-text"`) }

func (c *liveContext) hasTable(domain string) bool {
	return IsTableDialplan(c.xml) && strings.Contains(c.xml, "pum_domain="+domain+" ")
}

// mostPhones bounds the look-ups, each of which runs a script on FusionPBX.
const mostPhones = 200

// A livePhone is a desk that has registered, or is listed.
type livePhone struct{ desk, account, profile string }

func (d *diagnosis) phones() (phones []livePhone) {
	directory := newDirectory(d.config)
	ask := func(_ context.Context, command string) (string, error) { return d.ask(command), nil }
	registered, _ := directory.registrations(context.Background(), ask, everyRegistration) // ask keeps the errors
	profiles := map[string]string{}
	for desk := range d.config.Desks {
		profiles[desk] = ""
	}
	for _, r := range registered {
		profiles[r.desk] = r.profile
	}
	for _, desk := range slices.Sorted(maps.Keys(profiles))[:min(len(profiles), mostPhones)] {
		account, _ := directory.accountOf(desk) // it is a desk
		phones = append(phones, livePhone{desk, account, profiles[desk]})
	}
	return phones
}

var (
	profileContext = regexp.MustCompile(`(?m)^Context *\t(\S+)$`)
	gatewayProfile = regexp.MustCompile(`(?m)^Profile *\t(\S+)$`)
	isContextName  = regexp.MustCompile(`^[\w.@+-]{1,255}$`).MatchString
)

// contexts returns those of the phones, the peers and the SIP profiles.
func (d *diagnosis) contexts(phones []livePhone) (all []*liveContext) {
	named, ofProfile := map[string]*liveContext{}, map[string]*liveContext{}
	get := func(name string) *liveContext {
		if named[name] == nil {
			named[name] = &liveContext{name: name}
		}
		return named[name]
	}
	for _, profile := range profilesIn(d.ask("sofia status")) {
		if match := profileContext.FindStringSubmatch(d.ask("sofia status profile " + profile)); match != nil {
			ofProfile[profile] = get(match[1])
			ofProfile[profile].strangers = true
		}
	}
	for _, phone := range phones {
		own := ofProfile[phone.profile]
		if name := d.ask("user_data " + phone.account + " var user_context"); name != "" {
			own = get(name)
		}
		if own != nil {
			own.desks = append(own.desks, phone.desk)
		}
	}
	for _, peer := range slices.Sorted(maps.Keys(d.config.Trunks)) {
		match := gatewayProfile.FindStringSubmatch(d.ask("sofia status gateway " + d.config.Trunks[peer].Gateway))
		if match != nil && ofProfile[match[1]] != nil {
			ofProfile[match[1]].peers = append(ofProfile[match[1]].peers, peer)
		}
	}
	// Phones usually have one of these, also while none has registered.
	if d.fusionPBX {
		get(d.config.Domain)
	} else {
		get("default")
	}
	maps.DeleteFunc(named, func(name string, _ *liveContext) bool { return !isContextName(name) })
	for _, name := range slices.Sorted(maps.Keys(named)) {
		command := "xml_locate dialplan context name " + name
		if d.fusionPBX {
			command = fusionPBXContext(name)
		}
		named[name].xml = d.ask(command)
		all = append(all, named[name])
	}
	return all
}

func (d *diagnosis) isAdopted(contexts []*liveContext) bool {
	return slices.ContainsFunc(contexts, func(c *liveContext) bool { return c.hasTable(d.config.Domain) })
}

func (d *diagnosis) dialplan() {
	phones := d.phones()
	contexts := d.contexts(phones)
	if !d.isAdopted(contexts) {
		d.section("dialplan", "it has the hook", func() { d.hookedContexts(contexts) })
		return
	}
	d.section("dialplan", "each context in which a phone or a peer calls is adopted", func() {
		d.adoptedContexts(contexts)
	})
	d.section("dials", "each phone's dial string follows its user", func() { d.dialStrings(phones) })
}

func (d *diagnosis) adoptedContexts(contexts []*liveContext) {
	for _, c := range contexts {
		adopted := c.hasTable(d.config.Domain)
		d.expect(adopted || c.desks == nil, connectors.Warning, fmt.Sprintf(
			"the context %s is not adopted, so nobody can log in or call as themselves at %s",
			c.name, strings.Join(c.desks, ", ")), adoptRemedy)
		d.expect(adopted || c.peers == nil, connectors.Warning, fmt.Sprintf(
			"the context %s is not adopted, so calls from %s miss its visitors here",
			c.name, strings.Join(c.peers, ", ")), adoptRemedy)
		d.expect(!adopted || !c.hasHook(), connectors.Failure,
			"the hook is still in "+c.name+", where it cannot work beside the table", "take pum.xml out of it")
	}
	d.needModule("mod_loopback", connectors.Warning, "calls to a user who forwards them, or is at a handset, fail")
}

func (d *diagnosis) dialStrings(phones []livePhone) {
	var missed []string
	for _, phone := range phones {
		dialString := d.ask("user_data " + phone.account + " param dial-string")
		// FusionPBX makes an error of it for do-not-disturb.
		if _, _, _, follows := CutContactForm(dialString); !follows && !strings.HasPrefix(dialString, "error/") {
			missed = append(missed, phone.desk)
		}
	}
	d.expect(missed == nil, connectors.Warning,
		"the dial string of "+strings.Join(missed, ", ")+" is not adopted, and rings the old phone", adoptRemedy)
	d.expect(!d.fusionPBX || d.ask(fusionPBXGroupsFollow) == "true", connectors.Warning,
		"ring groups and follow-me ring the old phones, as they do once FusionPBX has renewed its scripts",
		"run `pum-sidecar adopt`; from FreeSWITCH's next start on, that outlasts upgrades")
}

var timeOrderedUUIDs = regexp.MustCompile(`name="uuid-version" value="7"`)

func (d *diagnosis) hookedContexts(contexts []*liveContext) {
	hooked := slices.DeleteFunc(slices.Clone(contexts), func(c *liveContext) bool { return !c.hasHook() })
	d.expect(len(hooked) > 0, connectors.Failure,
		"it is not adopted, and no context has the hook, so nobody can log in", adoptRemedy)
	if len(hooked) == 0 {
		return
	}
	for _, c := range contexts {
		d.expect(c.hasHook() || c.desks == nil && c.peers == nil, connectors.Warning,
			"the hook is not in "+c.name+", whose calls follow no user and keep a forged X-PUM-Facility header",
			"see what `pum-sidecar adopt --dry-run` would change")
		d.expect(!c.hasHook() || !c.strangers || c.desks != nil || c.name != "public", connectors.Warning,
			"the hook is in public, where outside callers can dial any user's number",
			"take it out of there, unless peers' calls arrive there: then use `pum-sidecar adopt`")
	}
	isReleased := slices.ContainsFunc(hooked, func(c *liveContext) bool { return !strings.Contains(c.xml, "md5(") })
	d.expect(!isReleased || !timeOrderedUUIDs.MatchString(d.configuration("switch.conf")), connectors.Warning,
		"with uuid-version 7, this pum.xml takes calls that come at the same time for one",
		"renew it with `pum-sidecar dialplan`, and run reloadxml")
}

// Inventory is what a running FreeSWITCH has for a site.
type Inventory struct {
	Adopted bool
	// Dialplans are the XML of the adopted contexts in which phones may call.
	Dialplans []string
	// TableFault is why calls cannot follow the table, such as [connectors.ErrTableCleared].
	TableFault  error
	TableFilled bool
}

// Inventory changes nothing, and works whether or not [Connector.Run] runs.
func (c *Connector) Inventory(ctx context.Context) (inventory Inventory, err error) {
	err = c.diagnose(ctx, func(d *diagnosis) {
		for _, context := range d.contexts(d.phones()) {
			adopted := context.hasTable(d.config.Domain)
			inventory.Adopted = inventory.Adopted || adopted
			if adopted && (context.desks != nil || !context.strangers) {
				inventory.Dialplans = append(inventory.Dialplans, context.xml)
			}
		}
	})
	if err != nil || !inventory.Adopted {
		return inventory, err
	}
	t := &table{directory: newDirectory(c.config), link: newLink(c.config)}
	defer t.link.close()
	if inventory.TableFault = requireCommands(ctx, t.link.api, tableCommands); inventory.TableFault != nil {
		return inventory, nil
	}
	state, err := t.state(ctx)
	if err != nil || state.cleared() {
		inventory.TableFault = connectors.ErrTableCleared
		return inventory, err
	}
	rows, err := t.Read(ctx, []string{completeKey})
	inventory.TableFilled = rows[completeKey] != ""
	return inventory, err
}

var stepValue = regexp.MustCompile(`\b(?:field|expression|data)="([^"]*)"`)

// missingSteps returns the fields, expressions and data of one dialplan that another lacks.
func missingSteps(wanted, loaded string) (missing []string) {
	has := map[string]bool{}
	for _, found := range stepValue.FindAllStringSubmatch(loaded, -1) {
		has[html.UnescapeString(found[1])] = true
	}
	for _, found := range stepValue.FindAllStringSubmatch(wanted, -1) {
		if value := html.UnescapeString(found[1]); !has[value] {
			missing = append(missing, value)
		}
	}
	return missing
}
