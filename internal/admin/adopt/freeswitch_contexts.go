package adopt

import (
	"fmt"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// The comments on lines of XML that an undo could not otherwise tell from the administrator's.
const (
	addedNote = " <!-- pum-sidecar adopt: added -->"
	hookNote  = " <!-- pum-sidecar adopt: was the hook -->"
)

var (
	tableInclude = regexp.MustCompile(`^[^<]*<X-PRE-PROCESS cmd="include" data="\$\$\{conf_dir}/pum-([\w.+-]+)\.xml"/>`)
	hookInclude  = regexp.MustCompile(`["/]pum\.xml"`)
	// What stands in the place of the hook keeps that line's spelling.
	formerHook = regexp.MustCompile(`"[^"]*\bpum-([\w.+-]+)\.xml".*` + hookNote)
)

// includedDomain returns the domain whose dialplan a line includes, or "".
func includedDomain(line *astconf.Line) string {
	for _, form := range []*regexp.Regexp{tableInclude, formerHook} {
		if found := form.FindStringSubmatch(line.Raw()); found != nil {
			return found[1]
		}
	}
	return ""
}

// isOtherTenant reports whether a domain is the directory's, and not the given one. Any other is a former name of that.
func isOtherTenant(files *fsconf.Config, domain, own string) bool {
	found, err := findDomain(files, domain)
	ours, _ := findDomain(files, own)
	return err == nil && found != ours
}

// excludeTableDialplan takes out a line that [freeSWITCHAdoption.includeIn] wrote.
func excludeTableDialplan(line *astconf.Line) {
	if !strings.Contains(line.Raw(), hookNote) {
		line.Remove()
		return
	}
	name := freeswitch.TableDialplanName(includedDomain(line))
	line.SetRaw(strings.NewReplacer(hookNote, "", name, "pum.xml").Replace(line.Raw()))
}

func (a *freeSWITCHAdoption) includeTableDialplan(names []string) {
	dialplan, domain := a.files.Section("dialplan"), a.freeswitch.Domain
	for include := range dialplan.All(fsconf.IncludeTag) {
		line := include.Line
		earlier := includedDomain(line)
		if earlier != "" && !isOtherTenant(a.files, earlier, domain) {
			line.SetRaw(strings.Replace(line.Raw(),
				freeswitch.TableDialplanName(earlier), freeswitch.TableDialplanName(domain), 1))
		}
		// The hook dials desks by their dial strings, which now mean people. So it cannot stay, wherever it is.
		if at := hookInclude.FindStringIndex(line.Raw()); at != nil {
			line.SetRaw(line.Raw()[:at[0]+1] + freeswitch.TableDialplanName(domain) + line.Raw()[at[1]-1:] + hookNote)
			a.report(line, "the table takes the place of the hook here, and rings only whom your own rules dial",
				"before you reload, give each user's number an entry in the directory, and a rule that dials it")
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(names))) {
		if context := dialplan.Find("context", name); context != nil {
			a.includeIn(context)
		} else {
			a.reportFile(a.files.Files[0], "phones or peers call in the context "+name+", which is in no file",
				"have whatever supplies it begin it with the extensions of "+freeswitch.TableDialplanName(domain))
		}
	}
}

func (a *freeSWITCHAdoption) includeIn(context *fsconf.Element) {
	for include := range context.All(fsconf.IncludeTag) {
		if includedDomain(include.Line) == a.freeswitch.Domain {
			return
		}
	}
	if context.Opening == nil {
		a.report(context.Line,
			"the context "+context.Name()+" is not adopted, since an include needs a line of its own",
			"end the line after <context …>, and run adopt again")
		return
	}
	context.Opening.Insert(indentWithin(context) + `<X-PRE-PROCESS cmd="include" data="$${conf_dir}/` +
		freeswitch.TableDialplanName(a.freeswitch.Domain) + `"/>`)
}

// indentWithin returns the indent of an element's children.
func indentWithin(e *fsconf.Element) string {
	line, more := e.Line, "  "
	if len(e.Children) > 0 && e.Children[0].Line != e.Line {
		line, more = e.Children[0].Line, ""
	}
	return strings.TrimSuffix(line.Raw(), strings.TrimLeft(line.Raw(), " \t")) + more
}

// removeTableDialplans notes the removal of those among some files that nothing includes any longer.
func (p *Plan) removeTableDialplans(dir *astconf.Dir, files []*astconf.File) {
	now, err := fsconf.Load(dir, nil)
	for _, file := range files {
		if err == nil && setup.IsDialplan(file.Original) && freeswitch.IsTableDialplan(file.Original) &&
			!slices.Contains(now.Files, file) {
			p.Changes = append(p.Changes, Change{Path: file.Path, Old: file.Original, Removes: true, Generated: true})
		}
	}
}

// peerContexts returns those in which peers' calls arrive.
func (a *freeSWITCHAdoption) peerContexts() (contexts []string) {
	for _, peer := range slices.Sorted(maps.Keys(a.freeswitch.Trunks)) {
		name := a.freeswitch.Trunks[peer].Gateway
		gateway := a.files.Root.Find("gateway", name)
		if gateway == nil {
			a.reportFile(a.files.Files[0],
				fmt.Sprintf("there is no gateway %s, so no call follows a user to %s", name, peer),
				"add it to a SIP profile, and run adopt again")
			continue
		}
		// A gateway's own context counts only for calls that name it.
		if own := gateway.Param("context").Value(); own != "" {
			contexts = append(contexts, own)
		}
		for profile := range a.files.Module("sofia.conf").All("profile") {
			inDirectory := a.files.Module("sofia.conf").Find("gateway", name) == nil
			if profile.Find("gateway", name) != nil || inDirectory && takesDirectoryGateways(profile) {
				contexts = append(contexts, contextOf(profile))
			}
		}
	}
	return contexts
}

func takesDirectoryGateways(profile *fsconf.Element) bool {
	for domain := range profile.All("domain") {
		if isTrue(domain.Get("parse")) {
			return true
		}
	}
	return false
}

// actionsIn yields the actions and anti-actions that are not in our dialplans.
func actionsIn(e *fsconf.Element) iter.Seq[*fsconf.Element] {
	return func(yield func(*fsconf.Element) bool) {
		for condition := range e.All("condition") {
			for _, child := range condition.Children {
				if strings.HasSuffix(child.Tag, "action") && isSitesOwn(child) && !yield(child) {
					return
				}
			}
		}
	}
}

var namesContext = regexp.MustCompile(`(?i)^\S+ XML (\S+)`)

// reachableContexts returns the named ones, and all to which they hand calls.
func reachableContexts(dialplan *fsconf.Element, names []string) (contexts []*fsconf.Element) {
	for names = slices.Clone(names); len(names) > 0; names = names[1:] {
		context := dialplan.Find("context", names[0])
		if context == nil || slices.Contains(contexts, context) {
			continue
		}
		contexts = append(contexts, context)
		for action := range actionsIn(context) {
			if found := namesContext.FindStringSubmatch(action.Get("data")); found != nil {
				names = append(names, found[1])
			}
		}
	}
	return contexts
}

// reportHiddenExtensions names those that take a feature code, and not just any number with a star.
func (a *freeSWITCHAdoption) reportHiddenExtensions(contexts []*fsconf.Element) {
	codes := slices.Sorted(maps.Values(a.site.ActiveCodes()))
	for _, r := range routesIn(contexts) {
		expression, err := regexp.Compile(r.expression)
		if err != nil || expression.MatchString("*00") {
			continue
		}
		if at := slices.IndexFunc(codes, expression.MatchString); at >= 0 {
			a.report(r.test.Line, "the feature code "+codes[at]+" hides the extension "+r.extension,
				"choose another code under [codes], and run adopt again")
		}
	}
}

func (a *freeSWITCHAdoption) isLoaded(module string) bool {
	for _, list := range []string{"pre_load_modules.conf", "modules.conf", "post_load_modules.conf"} {
		for load := range a.files.Module(list).All("load") {
			if strings.TrimSuffix(load.Get("module"), ".so") == module {
				return true
			}
		}
	}
	return false
}

func (a *freeSWITCHAdoption) loadModules() {
	list := a.files.Module("modules.conf").Child("modules")
	for _, module := range slices.Backward(tableModules) {
		load := `<load module="` + module + `"/>`
		switch {
		case a.isLoaded(module):
		case list == nil || list.Opening == nil:
			a.reportFile(a.files.Files[0], "FreeSWITCH does not load "+module, "add "+load+" to modules.conf")
		default:
			list.Opening.Insert(indentWithin(list) + load + addedNote)
			a.NewModules = slices.Insert(a.NewModules, 0, module)
		}
	}
}
