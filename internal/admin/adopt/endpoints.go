package adopt

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// wizardApplication is the key with which pjsip_wizard.conf makes an extension.
const wizardApplication = "hint_application"

// role says what an endpoint is to the sidecar.
type role int

const (
	other role = iota // a carrier, a gateway, or a phone without a number: it is left as it is
	phone
	peer
)

// An endpoint is one of pjsip.conf or pjsip_wizard.conf.
type endpoint struct {
	*astconf.Section
	isWizard bool
	aors     []*astconf.Section // of pjsip.conf

	registers bool   // it may register here
	byAddress bool   // it is known by its address
	trunkSign string // why it cannot be a phone
	role      role
	number    string // a phone's
}

// key returns the name of one of an endpoint's settings in its section.
func (e *endpoint) key(name string) string {
	if e.isWizard {
		return "endpoint/" + name
	}
	return name
}

func (e *endpoint) value(name string) string { return e.Value(e.key(name)) }

func (e *endpoint) context() string { return cmp.Or(e.value("context"), "default") }

func list(value string) (members []string) {
	for member := range strings.SplitSeq(value, ",") {
		if member = strings.TrimSpace(member); member != "" {
			members = append(members, member)
		}
	}
	return members
}

// objects returns the sections of a type, without templates.
func objects(config *astconf.Config, kind string) []*astconf.Section {
	return slices.DeleteFunc(slices.Clone(config.Sections), func(s *astconf.Section) bool {
		return s.Template || !strings.EqualFold(s.Value("type"), kind)
	})
}

func readEndpoints(pjsip, wizard *astconf.Config) (endpoints []*endpoint) {
	aors := map[string]*astconf.Section{}
	for _, aor := range objects(pjsip, "aor") {
		aors[aor.Name] = aor
	}
	for _, section := range objects(pjsip, "endpoint") {
		e := &endpoint{Section: section}
		for _, name := range list(e.value("aors")) {
			if aor := aors[name]; aor != nil {
				contacts, _ := strconv.Atoi(aor.Value("max_contacts"))
				e.aors, e.registers = append(e.aors, aor), e.registers || contacts > 0
			}
		}
		endpoints = append(endpoints, e)
	}
	for _, section := range objects(wizard, "wizard") {
		registers := astconf.IsTrue(section.Value("accepts_registrations"))
		endpoints = append(endpoints, &endpoint{Section: section, isWizard: true, registers: registers})
	}
	return endpoints
}

// findTrunks marks the endpoints that cannot be phones, whatever their names and caller IDs say.
func (a *adoption) findTrunks() {
	mark := func(name, sign string) {
		if e := a.endpointNamed[name]; e != nil {
			e.trunkSign = cmp.Or(e.trunkSign, sign)
		}
	}
	for _, identify := range objects(a.pjsip, "identify") {
		if e := a.endpointNamed[identify.Value("endpoint")]; e != nil {
			e.byAddress = true
		}
	}
	const registersThere = "Asterisk registers there"
	credentials := map[string]bool{}
	for _, registration := range objects(a.pjsip, "registration") {
		mark(registration.Value("endpoint"), registersThere)
		credentials[registration.Value("outbound_auth")] = true
	}
	for _, e := range a.endpoints {
		outbound := e.value("outbound_auth")
		switch {
		case strings.HasPrefix(e.Name, "anonymous"):
			mark(e.Name, "it takes anybody's calls")
		case outbound != "" && credentials[outbound] || astconf.IsTrue(e.Value("sends_registrations")):
			mark(e.Name, registersThere)
		case !e.registers && (outbound != "" || astconf.IsTrue(e.Value("sends_auth")) || e.value("from_user") != ""):
			mark(e.Name, "Asterisk has an account there")
		}
	}
	for _, s := range a.steps {
		applications(s.action, func(application, arguments string) {
			if _, dialled, _ := dialArguments(application, unwrap(arguments)); isDial(application) {
				for _, target := range a.devices.targets(dialled) {
					if trunk := carrierOf(target); trunk != "" {
						mark(trunk, "the dialplan sends other numbers to it")
					}
				}
			}
		})
	}
}

// carrierOf returns TRUNK for PJSIP/NUMBER@TRUNK and PJSIP/TRUNK/sip:NUMBER@HOST, unless the number is its own.
func carrierOf(target string) string {
	parts := split(strings.TrimSpace(target), '/')
	if len(parts) < 2 || !strings.EqualFold(parts[0], "PJSIP") {
		return ""
	}
	trunk, number := trunkOf(target), split(parts[1], '@')[0]
	if trunk == "" && len(parts) > 2 && strings.Contains(parts[2], ":") {
		_, address, _ := strings.Cut(parts[2], ":")
		trunk, number = parts[1], split(address, '@')[0]
	}
	if number == trunk {
		return ""
	}
	return trunk
}
