package freeswitch

import (
	"context"
	"html"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
)

// DiagnoseSettings checks that the loaded dialplan has the site's codes and
// emergency numbers. Call it once [Connector.Diagnose] has found no failure.
func (c *Connector) DiagnoseSettings(ctx context.Context, settings connectors.Settings) []connectors.Finding {
	conn, err := esl.Dial(ctx, c.config.Address, c.config.Password, func(esl.Event) {})
	var loaded string
	if err == nil {
		defer conn.Close()
		loaded, err = conn.API(ctx, "xml_locate dialplan")
	}
	if err != nil {
		return []connectors.Finding{{Subject: "settings", Severity: connectors.Warning, Message: "they could not be compared: " + err.Error(), Remedy: "see FreeSWITCH's log"}}
	}
	const remedy = "run `pum-sidecar dialplan /etc/freeswitch`, and then reloadxml"
	d := &diagnosis{}
	if codes := slices.Sorted(maps.Values(settings.ActiveCodes())); len(codes) > 0 {
		d.section("codes", "pum.xml has "+strings.Join(codes, ", "), func() {
			d.expect(offers(loaded, "pum_question=claim", codeChoices(settings)), connectors.Failure, "pum.xml lacks some of the feature codes "+strings.Join(codes, ", "), remedy)
		})
	}
	if numbers := settings.Emergency; len(numbers) > 0 {
		d.section("emergency", "calls to "+numbers.String()+" ask no node", func() {
			d.expect(offers(loaded, "pum_act=emergency", patternChoices(numbers)), connectors.Failure,
				"the dialplan does not know all of "+numbers.String()+" as emergency numbers, so such a call can wait for a node and show a user's number", remedy)
		})
	}
	return d.findings
}

// offers reports whether each condition that leads to an action has all the choices.
func offers(dialplan, action, choices string) bool {
	conditions := regexp.MustCompile(`expression="\^\(\?:([^"]*)\)[^"]*"[^>]*>\s*<action [^>]*`+action).FindAllStringSubmatch(dialplan, -1)
	for _, condition := range conditions {
		offered := strings.Split(html.UnescapeString(condition[1]), "|")
		if slices.ContainsFunc(strings.Split(choices, "|"), func(choice string) bool { return !slices.Contains(offered, choice) }) {
			return false
		}
	}
	return len(conditions) > 0
}
