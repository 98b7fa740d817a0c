package freeswitch

import (
	_ "embed"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

//go:embed table.xml.tmpl
var tableDialplanText string

//go:embed table_visitors.xml.tmpl
var visitorsText string

var tableDialplan = template.Must(template.New("").Funcs(template.FuncMap{
	"fromHook": fromHook,
	"unset":    func(names []string) string { return strings.Join(names, "=|") + "=" },
}).Parse(visitorsText + tableDialplanText))

// personalVariables are what the stock directory and FusionPBX's say of a person. A user whose entry lacks one must
// not keep the desk's.
var personalVariables = []string{
	"toll_allow", "accountcode", "callgroup", "call_group", "user_record", "number_alias",
	"outbound_caller_id_number", "outbound_caller_id_name", "user_uuid", "contact_uuid", "hold_music",
}

// TableDialplanName returns the name of the file for [RenderTableDialplan]. Each tenant has its own.
func TableDialplanName(domain string) string { return "pum-" + domain + ".xml" }

// RenderTableDialplan returns the extensions that an adopted switch includes at the top of each context in which a
// site's phones or peers call. They say who a phone is, hold the dialogues, and ring visitors for their home.
// Of config, only the domain and the trunks count.
func RenderTableDialplan(settings connectors.Settings, config Config) (string, error) {
	if err := settings.Validate(); err != nil {
		return "", err
	}
	config.Password = "unused"
	if err := config.Validate(); err != nil {
		return "", err
	}
	emergency := defaultEmergency
	if len(settings.Emergency) > 0 {
		emergency = patternChoices(settings.Emergency)
	}
	var text strings.Builder
	err := tableDialplan.Execute(&text, map[string]any{
		"Domain": config.Domain, "IsDomain": regexp.QuoteMeta(config.Domain), "Personal": personalVariables,
		"Emergency": emergency, "Codes": codeChoices(settings), "Asked": patternChoices(settings.Asked),
		"Sources": sourceTests(config.Trunks),
	})
	return text.String(), err
}

// defaultEmergency is as in pum.xml.
const defaultEmergency = "000|112|911|999"

// A sourceTest recognises the calls of a peer.
type sourceTest struct{ Network, Port string }

func sourceTests(trunks map[string]Trunk) (tests []sourceTest) {
	for _, peer := range slices.Sorted(maps.Keys(trunks)) {
		for _, text := range trunks[peer].Sources {
			s, _ := parseSource(peer, text)
			test := sourceTest{Network: s.network.String(), Port: `\d+`}
			if s.port != 0 {
				test.Port = fmt.Sprint(s.port)
			}
			tests = append(tests, test)
		}
	}
	return tests
}

// fromHook returns an extension of pum.xml, with the comment above it. Any conditions are put before its own.
func fromHook(name string, conditions ...string) (string, error) {
	pattern := `(?s)(  <!--(?:[^-]|-[^-])*-->\n)?(  <extension name="` + name + `"[^>]*>\n)(.*?</extension>)`
	found := regexp.MustCompile(pattern).FindStringSubmatch(Dialplan)
	if found == nil {
		return "", fmt.Errorf("pum.xml has no extension %s", name)
	}
	head := found[1] + found[2]
	for _, condition := range conditions {
		head += "    " + condition + "\n"
	}
	return head + found[3], nil
}
