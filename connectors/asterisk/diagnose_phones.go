package asterisk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

// diagnosePhones checks what the desks hear and show.
func (c *Connector) diagnosePhones(
	ctx context.Context, read reader, screens connectors.Screens,
) ([]connectors.Finding, error) {
	able, _ := c.control.Modules(ctx)
	if !abilities(able).meet(needContacts) { // Diagnose tells what is missing, or that it cannot tell
		return nil, nil
	}
	endpoints, err := c.control.Endpoints(ctx)
	desks := map[string]string{}
	for _, endpoint := range endpoints {
		if number, _ := c.endpoints.owner(endpoint.Technology + "/" + endpoint.Resource); number != "" {
			desks[number] = endpoint.Resource
		}
	}
	if len(desks) == 0 {
		return nil, err
	}
	names := slices.Sorted(maps.Values(desks))
	languages, err := read.each("PJSIP_ENDPOINT(%s,language)", names)
	if err != nil {
		return nil, err
	}
	findings := []connectors.Finding{c.diagnoseSounds(ctx, languages)}
	silent, err := diagnoseConnectedLine(read, names)
	if err != nil {
		return findings, err
	}
	pushes, err := c.diagnosePushes(ctx, read, able, slices.Collect(maps.Keys(desks)), screens)
	return slices.Concat(findings, silent, pushes), err
}

// diagnoseSounds names the files that a dialogue would not find in some desk's language, nor in English.
func (c *Connector) diagnoseSounds(ctx context.Context, languages []string) connectors.Finding {
	finding := connectors.Finding{Subject: "sounds", Severity: connectors.Warning}
	installed, err := c.control.Sounds(ctx)
	usual, languageErr := c.control.DefaultLanguage(ctx)
	if err := cmp.Or(err, languageErr); err != nil {
		finding.Message, finding.Remedy = "they cannot be listed: "+err.Error(), "load res_ari_sounds in Asterisk"
		return finding
	}
	languages = slices.Compact(slices.Sorted(slices.Values(languages)))
	wanted := []string{silence}
	for _, prompt := range append(connectors.Prompts(), connectors.Spelled("0123456789")) {
		wanted = append(wanted, c.config.Sounds(prompt)...)
	}
	missing := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(wanted))), func(sound string) bool {
		lacks := func(language string) bool { return !hasSound(installed, cmp.Or(language, usual), sound) }
		return path.IsAbs(sound) || !slices.ContainsFunc(languages, lacks) // Asterisk lists only its own folder
	})
	if len(missing) == 0 {
		return connectors.Passed("sounds", "each prompt has its files")
	}
	finding.Message = "callers hear silence for these, which are not installed: " + strings.Join(missing, ", ")
	finding.Remedy = "install Asterisk's core sounds, such as asterisk-core-sounds-en-gsm, and load their format's " +
		"module; or name other files in prompts"
	return finding
}

// hasSound looks where fileexists_core in main/file.c does: under the language, without its region, under none,
// and under English.
func hasSound(installed map[string]bool, language, sound string) bool {
	base, _, _ := strings.Cut(language, "_")
	return slices.ContainsFunc([]string{language, base, "", "en"}, func(folder string) bool {
		return installed[path.Join(folder, sound)]
	})
}

// diagnoseConnectedLine raises no warning, since many sites have chosen not to update their phones' displays.
func diagnoseConnectedLine(read reader, endpoints []string) ([]connectors.Finding, error) {
	const isSilent = `IF($["${PJSIP_ENDPOINT(%[1]s,send_pai)}${PJSIP_ENDPOINT(%[1]s,send_rpid)}" = "falsefalse"` +
		` | "${PJSIP_ENDPOINT(%[1]s,send_connected_line)}" = "false"]?silent)`
	settings, err := read.each(isSilent, endpoints)
	silent := strings.Count(strings.Join(settings, ""), "silent")
	if silent == 0 {
		return nil, err
	}
	const message = "%d of %d desks show no name during a log-in, which needs send_pai and send_connected_line"
	return []connectors.Finding{connectors.Passed("displays", fmt.Sprintf(message, silent, len(endpoints)))}, err
}

// diagnosePushes checks only the kinds of request that some registered phone is to get.
func (c *Connector) diagnosePushes(
	ctx context.Context, read reader, able abilities, desks []string, screens connectors.Screens,
) (findings []connectors.Finding, err error) {
	contacts, err := c.readContacts(read, desks)
	if err != nil {
		return nil, err
	}
	var message, notify *connectors.Push
	for _, contact := range slices.Concat(slices.Collect(maps.Values(contacts))...) {
		pushes := screens.For(contact.UserAgent, connectors.OnLogout)
		if screens.Text+screens.VacantText != "" {
			pushes = append(pushes, screens.For(contact.UserAgent, connectors.OnText)...)
		}
		for _, push := range pushes {
			if push.Event == "" {
				message = &push
			} else {
				notify = &push
			}
		}
	}
	defer c.glancer.close(ctx)
	for _, push := range []*connectors.Push{message, notify} {
		if push == nil {
			continue
		}
		obstacle, err := c.obstacleTo(ctx, able, *push)
		if err == nil && obstacle == nil && push == notify {
			obstacle, err = c.diagnoseOutboundEndpoint(ctx, read)
		}
		if err != nil {
			return findings, err
		}
		if obstacle != nil {
			obstacle.Message = "some phones do not get their text or their log-out message: " + obstacle.Message
			findings = append(findings, *obstacle)
		}
	}
	return findings, nil
}

func (c *Connector) diagnoseOutboundEndpoint(ctx context.Context, read reader) (*connectors.Finding, error) {
	const option = "default_outbound_endpoint" // which is its default, too
	global, err := c.control.PJSIPGlobals(ctx)
	if err != nil && !errors.Is(err, ari.ErrGone) {
		return nil, err
	}
	name := cmp.Or(global[option], option)
	states, err := read.byDesk("DEVICE_STATE(%s)", map[string]string{name: "PJSIP/" + name})
	if err != nil || states[name] != noSuchDevice {
		return nil, err
	}
	return &connectors.Finding{
		Subject: "displays", Severity: connectors.Warning,
		Message: "Asterisk has no " + option + " to send a NOTIFY from",
		Remedy:  "add [" + name + "] with type = endpoint and identify_by = ip to pjsip.conf, and reload",
	}, nil
}
