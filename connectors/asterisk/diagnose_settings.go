package asterisk

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const renewDialplan = "run `pum-sidecar dialplan /etc/asterisk`, and reload the dialplan"

// DiagnoseSettings checks that Asterisk agrees with the site's codes, emergency
// numbers, desks and trunks. Call it once [Connector.Diagnose] has found no failure.
func (c *Connector) DiagnoseSettings(ctx context.Context, settings connectors.Settings) []connectors.Finding {
	var findings []connectors.Finding
	codes := slices.Sorted(maps.Values(settings.ActiveCodes()))
	err := c.control.read(ctx, func(read reader) error {
		missing, err := lacking(read, "pum-features", codes)
		if err != nil {
			return err
		}
		findings = append(findings, blame("codes", missing, "pum.conf lacks the feature codes %s", renewDialplan)...)
		emergency, err := diagnoseEmergency(read, settings.Emergency)
		if findings = append(findings, emergency...); err != nil {
			return err
		}
		endpoints, err := c.diagnoseEndpoints(ctx, read, slices.DeleteFunc(codes, func(code string) bool { return slices.Contains(missing, code) }))
		if findings = append(findings, endpoints...); err != nil {
			return err
		}
		phones, err := c.diagnosePhones(ctx, read, settings.Screens)
		findings = append(findings, phones...)
		return err
	})
	if err != nil {
		findings = append(findings, connectors.Finding{
			Subject: "settings", Severity: connectors.Warning, Message: "not all could be compared: " + err.Error(), Remedy: "load res_ari_endpoints, and see Asterisk's log",
		})
	}
	return findings
}

// blame returns a failure that names the culprits, if there are any.
func blame(subject string, culprits []string, format, remedy string) []connectors.Finding {
	if len(culprits) == 0 {
		return nil
	}
	return []connectors.Finding{{Subject: subject, Severity: connectors.Failure, Message: fmt.Sprintf(format, strings.Join(culprits, ", ")), Remedy: remedy}}
}

// lacking returns the numbers that a context does not have.
func lacking(read reader, context string, numbers []string) (missing []string, err error) {
	exists, err := read.each("DIALPLAN_EXISTS("+context+",%s,1)", numbers)
	for i := range exists {
		if exists[i] != "1" {
			missing = append(missing, numbers[i])
		}
	}
	return missing, err
}

func diagnoseEmergency(read reader, patterns roles.Patterns) ([]connectors.Finding, error) {
	var numbers []string
	for _, places := range syntax.Places(patterns) {
		numbers = append(numbers, specimen(places))
	}
	global, err := read(`FILTER(0-9+*#\x2c,${PUM_EMERGENCY})`)
	if err != nil || len(numbers) == 0 {
		return nil, err
	}
	const message = "the dialplan does not know %s as an emergency number, so such a call can wait for a node and show a user's number"
	missing, remedy := []string(nil), renewDialplan
	if listed := strings.Split(global[0], ","); global[0] != "" {
		missing = slices.DeleteFunc(numbers, func(number string) bool { return slices.Contains(listed, number) })
		remedy = "add it to the global PUM_EMERGENCY, which takes the place of pum.conf's list"
	} else if missing, err = lacking(read, "pum-emergency", numbers); err != nil {
		return nil, err
	}
	if len(missing) == 0 {
		return []connectors.Finding{connectors.Passed("emergency", "calls to "+patterns.String()+" ask no node")}, nil
	}
	return blame("emergency", missing, message, remedy), nil
}

// specimen returns a number that fits the places of a pattern.
func specimen(places []string) (number string) {
	for _, keys := range places {
		switch keys {
		case syntax.NoneOrMore:
		case syntax.OneOrMore:
			number += "0"
		default:
			number += keys[:1]
		}
	}
	return number
}

func (c *Connector) diagnoseEndpoints(ctx context.Context, read reader, codes []string) ([]connectors.Finding, error) {
	endpoints, err := c.control.Endpoints(ctx)
	if err != nil {
		return nil, err
	}
	var desks []string
	absent := maps.Clone(c.endpoints.peerAt)
	for _, endpoint := range endpoints {
		name := endpoint.Technology + "/" + endpoint.Resource
		delete(absent, name)
		if number, _ := c.endpoints.owner(name); number != "" {
			desks = append(desks, endpoint.Resource)
		}
	}
	findings := blame("trunks", slices.Sorted(maps.Keys(absent)), "there is no endpoint %s", "add it to pjsip.conf, or correct trunks")
	if len(desks) == 0 {
		return append(findings, connectors.Finding{
			Subject: "desks", Severity: connectors.Warning, Message: "no endpoint looks like " + c.config.Endpoint + ", so no phone counts as a desk",
			Remedy: "set endpoint or desks to match `pjsip show endpoints`",
		}), nil
	}
	if len(codes) == 0 {
		return findings, nil
	}
	hooked, err := diagnoseDesks(read, desks, codes[0])
	return append(findings, hooked...), err
}

var validContext = regexp.MustCompile(`^[\w.-]+$`)

// diagnoseDesks takes a desk that can dial a feature code for one whose context has been hooked.
func diagnoseDesks(read reader, desks []string, code string) ([]connectors.Finding, error) {
	contexts, err := read.each("PJSIP_ENDPOINT(%s,context)", desks)
	contexts = slices.DeleteFunc(contexts, func(context string) bool { return !validContext.MatchString(context) })
	if err != nil || len(contexts) == 0 { // Diagnose tells if func_pjsip_endpoint is missing
		return nil, err
	}
	exists, err := read.each("DIALPLAN_EXISTS(%s,"+code+",1)", contexts)
	if err != nil {
		return nil, err
	}
	if hooked := strings.Count(strings.Join(exists, ""), "1"); hooked > 0 {
		return []connectors.Finding{connectors.Passed("desks", fmt.Sprintf("%d of %d can dial %s", hooked, len(desks), code))}, nil
	}
	return blame("desks", slices.Compact(slices.Sorted(slices.Values(contexts))), "none can dial "+code+" in its context: %s",
		"run `pum-sidecar adopt --reload`; or by hand, add include => pum-features to that context"), nil
}
