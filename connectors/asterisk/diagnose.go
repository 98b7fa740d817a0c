package asterisk

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

// Diagnose checks the connection, version, modules and dialplan of Asterisk. It
// changes nothing there, and works whether or not [Connector.Run] runs.
func (c *Connector) Diagnose(ctx context.Context) []connectors.Finding {
	if err := c.control.CheckAccess(ctx); err != nil {
		return []connectors.Finding{{
			Subject: "connection", Severity: connectors.Failure, Message: err.Error(),
			Remedy: "see that Asterisk runs, with http.conf and ari.conf enabled and res_ari_channels loaded, and compare url, username and password with them",
		}}
	}
	findings := []connectors.Finding{connectors.Passed("connection", "ARI at "+c.config.URL+" accepts the user "+c.config.Username)}
	version, versionErr := c.control.Version(ctx)
	modules, modulesErr := c.control.Modules(ctx)
	switch err := cmp.Or(versionErr, modulesErr); {
	case errors.Is(err, ari.ErrNoModule):
		return append(findings, modulesUnknown)
	case err != nil:
		return append(findings, connectors.Finding{Subject: "modules", Severity: connectors.Failure, Message: err.Error(), Remedy: "see Asterisk's log"})
	}
	shortfalls := abilities(modules).shortfalls(c.config)
	if len(shortfalls) == 0 {
		shortfalls = []connectors.Finding{connectors.Passed("modules", "all that are needed run")}
	}
	dialplan, usesHTTP := c.diagnoseDialplan(ctx)
	findings = slices.Concat(findings, []connectors.Finding{diagnoseVersion(version, usesHTTP)}, shortfalls, []connectors.Finding{dialplan})
	if dialplan.Message == notLoaded {
		return findings
	}
	return append(findings, c.diagnoseDigest(ctx)...)
}

const notLoaded = "pum.conf is not loaded"

// diagnoseDigest says nothing of a dialplan that cannot be read, since diagnoseDialplan does.
func (c *Connector) diagnoseDigest(ctx context.Context) []connectors.Finding {
	current, err := c.control.values(ctx, "DIALPLAN_EXISTS(pum-digest,"+digest+",1)")
	if err != nil || current[0] == "1" {
		return nil
	}
	return []connectors.Finding{{
		Subject: "dialplan", Severity: connectors.Warning, Message: "the loaded pum.conf is from another version than this program",
		Remedy: renewDialplan,
	}}
}

func (c *Connector) diagnoseDialplan(ctx context.Context) (finding connectors.Finding, usesHTTP bool) {
	failure := func(message, remedy string) connectors.Finding {
		return connectors.Finding{Subject: "dialplan", Severity: connectors.Failure, Message: message, Remedy: remedy}
	}
	values, err := c.control.values(ctx, "DIALPLAN_EXISTS(pum-route,answered,1)", "PUM_NODES", "PUM_HTTP_NODES", "PUM_HTTP_SECRET_FILE")
	switch {
	case errors.Is(err, errNoDialplan), err == nil && values[0] != "1":
		return failure(notLoaded, "run `pum-sidecar adopt --reload`; or by hand, #include pum.conf in extensions.conf, and run dialplan reload"), false
	case err != nil:
		return failure("it cannot be read: "+err.Error(), "load "+controlModules+" in Asterisk"), false
	}
	nodes, usesHTTP := strings.Split(strings.ReplaceAll(cmp.Or(values[1], "pum"), " ", ""), ","), values[2] != ""
	switch {
	case !slices.Contains(nodes, c.config.App):
		return failure("this node is never asked", "add "+c.config.App+" to the global PUM_NODES"), usesHTTP
	case usesHTTP && (c.config.HookSecret == "" || values[3] == ""):
		return failure("the HTTP hook has no secret", "give the same one in hook_secret_file and in the global PUM_HTTP_SECRET_FILE"), usesHTTP
	}
	return connectors.Passed("dialplan", "pum.conf is loaded, and asks this node"), usesHTTP
}

var versionNumber = regexp.MustCompile(`(\d+)\.(\d+)`)

// fastSince is the first release of each branch that acts on an ARI request
// at once, and not at its next poll. All from 22 on do.
var fastSince = map[int]int{18: 25, 20: 10, 21: 5}

func diagnoseVersion(version string, usesHTTP bool) connectors.Finding {
	finding := connectors.Passed("version", "Asterisk "+version)
	match := versionNumber.FindStringSubmatch(version)
	if match == nil { // a build from source
		return finding
	}
	major, _ := strconv.Atoi(match[1]) // they are digits
	minor, _ := strconv.Atoi(match[2])
	since, mended := fastSince[major]
	switch {
	case major < 16:
		finding.Severity, finding.Remedy = connectors.Failure, "upgrade to Asterisk 16 or later"
	case major < 22 && (!mended || minor < since) && !usesHTTP:
		finding.Message += " can take 200 ms over each call through the Stasis hook"
		finding.Severity, finding.Remedy = connectors.Warning, "use the HTTP hook: set hook_secret_file, PUM_HTTP_NODES and PUM_HTTP_SECRET_FILE"
	}
	return finding
}
