package adopt

import (
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// A FreePBXProblem is something that only FreePBX's administrator can mend. adopt and the doctor name the same ones.
type FreePBXProblem struct {
	Subject string // as in a doctor's finding
	Report
}

const thenAdopt = ", and run `pum-sidecar adopt --reload`"

func (f *freePBXAdoption) problems() (all []FreePBXProblem) {
	for _, check := range []struct {
		subject string
		report  func()
	}{
		{"access", f.reportAccess}, {"modules", f.reportExcluded}, {"dials", f.reportLosses},
		{"dials", f.reportOwnDials}, {"phones", f.reportExtensions}, {"trunks", f.reportTrunks},
		{"codes", f.reportCodes}, {"codes", f.reportPersonalCodes}, {"emergency", f.reportEmergency},
		{"adoption", f.reportHook},
	} {
		earlier := len(f.Reports)
		check.report()
		for _, report := range f.Reports[earlier:] {
			all = append(all, FreePBXProblem{check.subject, report})
		}
		f.Reports = f.Reports[:earlier]
	}
	return all
}

// reportIn names a file as the administrator knows it, since FreePBX's links lead into its modules.
func (f *freePBXAdoption) reportIn(name, problem, edit string) {
	f.reportFile(astconf.NewFile(filepath.Join(f.dir.Path, name), ""), problem, edit)
}

func (f *freePBXAdoption) reportNeeds(needs []freepbx.Need) {
	for _, need := range needs {
		f.reportIn(need.File, need.Problem, need.Remedy())
	}
}

func (f *freePBXAdoption) reportAccess() {
	address, _ := url.Parse(f.asterisk.URL) // the configuration has loaded
	f.reportNeeds(freepbx.Needs(f.dir, address.Host))
	server := f.dir.Load(httpFile).Section("general")
	if host, _, plain := loopbackOf(address); plain && astconf.IsTrue(server.Value("enabled")) {
		f.compareURL(server, address, boundTo(server, host))
	}
}

func (f *freePBXAdoption) reportExcluded() { f.reportNeeds(freepbx.Excluded(f.dir, f.neededModules())) }

func (f *freePBXAdoption) reportLosses() {
	_, losses := f.overlay.replacements(f.numbered)
	for _, loss := range losses {
		f.reportIn(freepbx.GeneratedDialplan, "a step that FreePBX 16 and 17 have is missing, so "+loss,
			"upgrade pum-sidecar, or go back to the earlier version of FreePBX's module Core")
	}
}

// reportOwnDials looks at what the administrator has written, where a phone is named outright.
func (f *freePBXAdoption) reportOwnDials() {
	for _, s := range f.steps {
		application, arguments, _ := strings.Cut(s.action, "(")
		generated := filepath.Base(s.File.Path) == freepbx.GeneratedDialplan
		if !generated && strings.Contains(arguments, "PJSIP/") &&
			f.devices.Unadopted(application, strings.TrimSuffix(arguments, ")")) {
			f.report(s.Line, "this step of your own rings the old phone", writeLocal)
		}
	}
}

func (f *freePBXAdoption) reportExtensions() {
	hinted, others := map[string]bool{}, []string(nil)
	for _, s := range f.overlay.hints(f.numbered) {
		hinted[s.extension] = true
		first := split(hintDevices(s.action), '&')[0]
		if first != "" && !strings.HasPrefix(first, "Custom:") && !f.isPhone(s.extension) {
			others = append(others, s.extension)
		}
	}
	var alone []string
	for _, p := range f.Phones {
		if !hinted[p.Number] {
			alone = append(alone, p.Number)
		}
	}
	switch {
	case len(f.Phones) == 0:
		f.reportIn(pjsipFile, fmt.Sprintf("no PJSIP extension has a number in %v, so nobody can log in", f.numbers),
			"correct numbers in "+f.Config.File+thenAdopt)
	case len(hinted) == 0:
		f.reportIn(freepbx.GeneratedDialplan, "no extension has a hint, so groups and queues can pass users over",
			"in Advanced Settings, turn off the dynamic generation of hints (DYNAMICHINTS), and Apply Config")
	case len(alone) > 0:
		f.reportIn(freepbx.GeneratedDialplan,
			"these devices have no extension of the same number, as in Device and User mode: "+abridge(alone),
			"calls follow only a user whose own device has their number: make those Extensions")
	}
	if len(others) > 0 {
		f.reportIn(freepbx.GeneratedDialplan,
			"these extensions are neither PJSIP nor virtual, so their calls follow nobody: "+abridge(others),
			"if they are people's phones, convert them to PJSIP")
	}
}

func abridge(numbers []string) string {
	const shown = 10
	if len(numbers) <= shown {
		return strings.Join(numbers, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(numbers[:shown], ", "), len(numbers)-shown)
}

func (f *freePBXAdoption) reportTrunks() {
	for _, name := range f.devices.Peers {
		if f.endpointNamed[name] == nil {
			f.reportIn(pjsipFile, "there is no trunk named "+name+" for that peer's calls",
				"add it as docs/freepbx.md shows, or correct [asterisk.trunks] in "+f.Config.File+thenAdopt)
		}
	}
}

// ownLogOn has FreePBX's User Logon and User Logoff, which are *11 and *12 unless changed (core, install.php).
const ownLogOn = "app-userlogonoff"

func (f *freePBXAdoption) reportCodes() {
	codes, dialled := f.Config.DeskSettings().ActiveCodes(), f.contextsOfPhones()
	var logOn []string
	for _, s := range f.numbered {
		if s.priority != 1 || !dialled[s.context] {
			continue
		}
		for _, feature := range slices.Sorted(maps.Keys(codes)) {
			switch code := codes[feature]; {
			case !hides(code, s.extension):
			case s.context == ownLogOn && s.extension == code:
				logOn = append(logOn, code)
			case s.context == ownLogOn: // the pattern for the code with a number behind it
			default:
				f.report(s.line,
					fmt.Sprintf("the feature code %s hides FreePBX's %s in %s", code, s.extension, s.context),
					fmt.Sprintf("change it in Admin > Feature Codes, or write %s = \"CODE\" under [codes] in %s%s",
						feature, f.Config.File, thenAdopt))
			}
		}
	}
	if slices.Sort(logOn); len(logOn) > 0 {
		f.reportIn(freepbx.GeneratedDialplan,
			"FreePBX has its own "+strings.Join(slices.Compact(logOn), " and ")+
				", which desks no longer reach, and which other phones take for the sidecar's",
			"in Admin > Feature Codes, disable User Logon and User Logoff, and Apply Config")
	}
}

func (f *freePBXAdoption) reportPersonalCodes() {
	listed := f.Config.Policy.SpecialNumbers().Personal
	missing := slices.DeleteFunc(freepbx.PersonalCodes(f.dialplan), func(code string) bool {
		return listed.Match(specimen.Replace(code))
	})
	if len(missing) > 0 && len(f.Config.Peers) > 0 {
		f.reportIn(freepbx.GeneratedDialplan, "a user at another site cannot reach these codes of their own",
			`add "`+strings.Join(missing, `", "`)+`" to personal_codes under [policy] in `+f.Config.File)
	}
}

// specimen turns a feature code's pattern into a number that it takes.
var specimen = strings.NewReplacer(".", "2222", "!", "2222", "X", "2")

func (f *freePBXAdoption) reportEmergency() {
	patterns := emergencyPatterns(f.numbered)
	if len(patterns) == 0 {
		f.reportIn(freepbx.GeneratedDialplan,
			"no outbound route is marked Emergency, so FreePBX sends no desk's Emergency CID",
			"in Connectivity > Outbound Routes, set the Route Type of the route for emergency calls")
	}
	for _, p := range patterns {
		if p.wide {
			f.report(p.line, "the emergency route's pattern "+p.pattern+
				" takes ordinary numbers too, so those calls show the desk and not the user",
				"give the emergency numbers a route of their own, and mark only that one")
		}
	}
	if len(patterns) > 0 && len(f.Config.Peers) > 0 {
		f.compareEmergencyLists(patterns)
	}
	for _, section := range f.dialplan.Sections {
		if global := section.Last("PUM_EMERGENCY"); isGlobals(section) && global.Value != "" {
			f.report(global.Line,
				"with this list, a call to another emergency route can wait for a node or be sent home",
				"move its numbers to emergency_numbers under [policy], remove the line"+thenAdopt)
		}
	}
}

// compareEmergencyLists matters between sites. Those learn the configuration's list, and a visitor who dials their
// home's emergency number is sent to one of that list, which FreePBX would answer as a wrong number.
func (f *freePBXAdoption) compareEmergencyLists(patterns []emergencyPattern) {
	listed := f.Config.Policy.SpecialNumbers().Emergency
	unlisted := slices.DeleteFunc(freepbx.EmergencyNumbers(f.dialplan), listed.Match)
	if len(unlisted) > 0 {
		f.reportIn(freepbx.GeneratedDialplan,
			"other sites cannot know that an emergency route here takes "+strings.Join(unlisted, ", "),
			EmergencyRemedy)
	}
	unrouted := slices.DeleteFunc(strings.Split(listed.String(), ", "), func(number string) bool {
		return !keysOnly.MatchString(number) || slices.ContainsFunc(patterns, func(p emergencyPattern) bool {
			takes, _ := roles.ParsePatterns(p.pattern) // one that cannot be read takes nothing
			return takes.Match(number)
		})
	})
	if len(unrouted) > 0 {
		f.reportIn(freepbx.GeneratedDialplan,
			"a visitor's EMERGENCY CALL can be sent to "+strings.Join(unrouted, ", ")+", which no emergency route takes",
			"add that to the route, or list only the route's numbers as emergency_numbers under [policy]"+thenAdopt)
	}
}

func (f *freePBXAdoption) reportHook() {
	for _, s := range f.steps {
		if callsHook.MatchString(s.action) {
			f.report(s.Line, "calls through this hook skip the user's do-not-disturb, forwarding and Follow Me",
				"see \"Moving from the routing hook\" in docs/freepbx.md")
		}
	}
}

// FreePBXSurvey is what a FreePBX's files call for.
type FreePBXSurvey struct {
	Problems []FreePBXProblem

	replaced []numberedStep
}

func (a *adoption) surveyFreePBX() (*FreePBXSurvey, error) {
	f, err := a.openFreePBX()
	if err != nil {
		return nil, err
	}
	replaced, _ := f.overlay.replacements(f.numbered)
	return &FreePBXSurvey{f.problems(), replaced}, nil
}

// Unspliced returns the contexts in which Asterisk has a step or a hint of FreePBX's in place of the overlay's.
func (l *Loaded) Unspliced(survey *FreePBXSurvey) []string {
	spliced, contexts := map[[3]string]bool{}, map[string]bool{}
	for _, s := range slices.Concat(l.steps, l.hints) {
		if strings.Contains(strings.ToLower(s.Action), "pum") {
			spliced[[3]string{s.Context, s.Extension, s.Priority}] = true
		}
	}
	for _, s := range survey.replaced {
		extension, _, _ := strings.Cut(s.extension, "/")
		if !spliced[[3]string{s.context, extension, fmt.Sprint(s.priority)}] {
			contexts[s.context] = true
		}
	}
	return slices.Sorted(maps.Keys(contexts))
}
