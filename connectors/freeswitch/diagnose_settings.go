package freeswitch

import (
	"context"
	"html"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// DiagnoseSettings checks that the loaded dialplan has the site's codes and
// emergency numbers. Call it once [Connector.Diagnose] has found no failure.
func (c *Connector) DiagnoseSettings(ctx context.Context, settings connectors.Settings) []connectors.Finding {
	var findings []connectors.Finding
	err := c.diagnose(ctx, func(d *diagnosis) {
		if contexts := d.contexts(d.phones()); d.isAdopted(contexts) {
			d.tableSettings(settings, contexts)
		} else {
			d.hookSettings(settings, contexts)
		}
		findings = d.findings
	})
	if err != nil {
		return []connectors.Finding{{
			Subject: "settings", Severity: connectors.Warning, Message: "they could not be compared: " + err.Error(),
			Remedy: "see FreeSWITCH's log",
		}}
	}
	return findings
}

func (d *diagnosis) hookSettings(settings connectors.Settings, contexts []*liveContext) {
	var loaded string
	for _, c := range contexts {
		loaded += c.xml
	}
	d.compareSettings(settings,
		offers(loaded, "pum_question=claim", codeChoices(settings)),
		offers(loaded, "pum_act=emergency", patternChoices(settings.Emergency)),
		d.remedy("run `pum-sidecar dialplan /etc/freeswitch`, and then reloadxml",
			"see docs/fusionpbx.md for leaving the hook"))
}

// tableSettings compares each adopted context with what adopt would write now.
func (d *diagnosis) tableSettings(settings connectors.Settings, contexts []*liveContext) {
	wanted, err := RenderTableDialplan(settings, d.config)
	var loaded string
	var missing []string
	for _, c := range contexts {
		if c.hasTable(d.config.Domain) {
			loaded, missing = loaded+c.xml, append(missing, missingSteps(wanted, c.xml)...)
		}
	}
	ours := regexp.QuoteMeta("pum_domain="+d.config.Domain+" ") + `[^>]*` // a context can have other tenants' too
	hasCodes := offers(loaded, ours+"pum_question=claim", codeChoices(settings))
	// The step for other sites' emergency numbers sets more, behind pum_how.
	hasEmergency := offers(loaded, ours+`pum_act=emergency[^>]*pum_how="`, patternChoices(settings.Emergency))
	d.compareSettings(settings, hasCodes, hasEmergency, adoptRemedy)
	d.subject = "settings"
	d.expect(err == nil && missing == nil || !hasCodes || !hasEmergency, connectors.Warning,
		"the dialplan is from another version, or from before a change of peers or trunks", adoptRemedy)
}

func (d *diagnosis) compareSettings(settings connectors.Settings, hasCodes, hasEmergency bool, remedy string) {
	if codes := strings.Join(slices.Sorted(maps.Values(settings.ActiveCodes())), ", "); codes != "" {
		d.section("codes", "the dialplan has "+codes, func() {
			d.expect(hasCodes, connectors.Failure, "the dialplan lacks some of the feature codes "+codes, remedy)
		})
	}
	if numbers := settings.Emergency; len(numbers) > 0 {
		d.section("emergency", "calls to "+numbers.String()+" ask no node", func() {
			d.expect(hasEmergency, connectors.Failure, "the dialplan does not know all of "+numbers.String()+
				" as emergency numbers, so such a call can wait for a node and show a user's number", remedy)
		})
	}
}

// offers reports whether each condition that leads to an action has all the choices.
func offers(dialplan, action, choices string) bool {
	const leadsTo = `expression="\^[^"(]*\(\?:([^"]*)\)[^"]*"[^>]*>\s*<action [^>]*`
	conditions := regexp.MustCompile(leadsTo+action).FindAllStringSubmatch(dialplan, -1)
	for _, condition := range conditions {
		offered := strings.Split(html.UnescapeString(condition[1]), "|")
		if slices.ContainsFunc(strings.Split(choices, "|"), func(choice string) bool { return !slices.Contains(offered, choice) }) {
			return false
		}
	}
	return len(conditions) > 0
}
