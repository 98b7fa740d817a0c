package adopt

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// phonesContext is where FreePBX's phones dial, unless the administrator has chosen another.
const phonesContext = "from-internal"

// freePBXAdoption is the state of a run on FreePBX. It adds a block to each of three files that FreePBX leaves to
// the administrator, and two of those have Asterisk ask for the [Overlay].
type freePBXAdoption struct {
	*adoption
	overlay  Overlay
	numbered []numberedStep
	// The blocks of an earlier run.
	overrides, additions block
}

func (a *adoption) prepareFreePBX() (*Plan, error) {
	f, err := a.openFreePBX()
	if err != nil {
		return nil, err
	}
	if err := f.checkFit(); err != nil {
		return nil, err
	}
	ours, err := a.renderDialplan()
	if err != nil {
		return nil, err
	}
	a.Modules, a.ForFreePBX = a.neededModules(), true
	for _, p := range f.problems() {
		a.Reports = append(a.Reports, p.Report)
	}
	a.addSettings()
	contexts := blockText(!slices.Contains(a.dialplan.Files, ours), nil, f.onward(), a.wrappers)
	if !f.overrides.existed() {
		f.overrides.below = f.overrides.file.Top() // so that it wins over the administrator's copies of steps too
	}
	f.overrides.put(f.execLine("dialplan") + "\n" + contexts)
	f.additions.put(f.execLine("endpoints"))
	files := append(f.addUser(), f.overrides.file, f.additions.file)
	if err := cmp.Or(swallowed(files), errors.Join(a.faults...)); err != nil {
		return nil, err
	}
	a.collect(files)
	a.collectSettings(a.settings)
	return &a.Plan, nil
}

// openFreePBX reads the files without the blocks, and finds the phones.
func (a *adoption) openFreePBX() (f *freePBXAdoption, err error) {
	f = &freePBXAdoption{adoption: a, overlay: Overlay{Dir: a.dir.Path, Numbers: a.numbers}}
	if f.overrides, err = takeBlockOf(a.dir, freepbx.OverrideFile); err != nil {
		return nil, err
	}
	if f.additions, err = takeBlockOf(a.dir, freepbx.EndpointsFile); err != nil {
		return nil, err
	}
	a.dialplan, a.voicemail = a.dir.Load(dialplanFile), a.dir.Load(voicemailFile)
	a.pjsip, a.wizard = a.dir.Load(pjsipFile), &astconf.Config{}
	if err := errors.Join(slices.Concat(a.dialplan.Faults, a.pjsip.Faults)...); err != nil {
		return nil, fmt.Errorf("nothing was changed, since Asterisk could not read this either:\n%w", err)
	}
	a.findPeers()
	a.readSteps()
	a.readGlobals()
	f.overlay.Trunks, f.numbered = a.devices.Peers, numberSteps(a.dialplan)
	a.endpoints, a.endpointNamed = f.overlay.endpoints(a.pjsip), map[string]*endpoint{}
	for _, e := range a.endpoints {
		a.endpointNamed[e.Name] = e
		if e.role == other {
			a.devices.Others = append(a.devices.Others, e.Name)
		}
	}
	a.chooseWrappers(f.overrides)
	// These two are there for what is given that context later.
	a.addWrapper(wrapper{phonesContext, phone})
	if len(a.devices.Peers) > 0 {
		a.addWrapper(wrapper{phonesContext, peer})
	}
	a.findPhones()
	return f, nil
}

func takeBlockOf(dir *astconf.Dir, name string) (block, error) {
	file, err := dir.File(name)
	if err != nil {
		return block{}, err
	}
	return takeBlock(file)
}

// checkFit refuses a FreePBX on which calls could not follow anybody.
func (f *freePBXAdoption) checkFit() error {
	switch {
	case !freepbx.Includes(f.pjsip, freepbx.EndpointsFile):
		return fmt.Errorf("nothing was changed, since %s does not include %s, as FreePBX 16 and 17 do",
			f.pjsip.Files[0].Path, freepbx.EndpointsFile)
	case !freepbx.RunsPrograms(f.dir):
		need := freepbx.Needs(f.dir, "")[0]
		return fmt.Errorf("nothing was changed, since %s: %s", need.Problem, need.Remedy())
	case !f.modules.has("func_evalexten"):
		return fmt.Errorf("nothing was changed, since calls would need func_evalexten.so, which is not in %s: "+
			"Asterisk has it from 16.26 and 18.12 on", f.modules.dir)
	}
	return nil
}

// onward is never a context of the routing hook, as that of most phones may still be.
func (f *freePBXAdoption) onward() string {
	if slices.Contains(f.overrides.statements, onwardHeader) {
		return f.onwardContext(f.overrides)
	}
	return phonesContext
}

// execLine has Asterisk read a part of the overlay. A message or a failure would make it refuse the whole file.
func (f *freePBXAdoption) execLine(part string) string {
	program, err := os.Executable()
	words := []string{program, "freepbx", part, "--switch-dir", f.dir.Path, "--numbers",
		strings.ReplaceAll(f.numbers.String(), " ", "")}
	if len(f.overlay.Trunks) > 0 {
		words = append(words, "--trunks", strings.Join(f.overlay.Trunks, ","))
	}
	for i := range words {
		words[i] = setup.ShellWord(words[i])
	}
	command := "(" + strings.Join(words, " ") + " 2>/dev/null || true)"
	// Asterisk has 1024 bytes for it, with a redirection of its own.
	if len(command) > 900 || strings.ContainsAny(command, "\r\n") {
		err = fmt.Errorf("nothing was changed, since Asterisk could not run %s: write numbers as fewer patterns",
			command)
	}
	if err != nil {
		f.faults = append(f.faults, err)
	}
	return "#exec " + astconf.Escape(command)
}

// addUser gives ARI the node's user, unless the administrator has made that in FreePBX.
func (f *freePBXAdoption) addUser() []*astconf.File {
	earlier, err := takeBlockOf(f.dir, freepbx.ARIUsersFile)
	if err != nil {
		f.faults = append(f.faults, err)
		return nil
	}
	if section := f.ariUser(f.dir.Load(ariFile), earlier.file); section != "" {
		earlier.put(section)
	}
	return []*astconf.File{earlier.file}
}

// confirmOverlay is needed because the #exec lines hide their failures from Asterisk.
func (p *Plan) confirmOverlay(ctx context.Context) error {
	shown, err := console(p.dir).run(ctx, "dialplan show "+routesContext)
	if err != nil || strings.Contains(shown, "Context '"+routesContext+"'") {
		return err
	}
	return fmt.Errorf("the files are written, but no call follows a user yet: see that Asterisk's user can run "+
		"the #exec line in %s, and that Asterisk was started with execincludes = yes", freepbx.OverrideFile)
}

// undoFreePBX takes out the blocks, the endpoints' before the one that has their contexts.
func (p *Plan) undoFreePBX(dir *astconf.Dir) error {
	p.ForFreePBX = true
	before := dir.Load(dialplanFile).Files
	var files []*astconf.File
	for _, name := range []string{freepbx.EndpointsFile, freepbx.OverrideFile, freepbx.ARIUsersFile} {
		earlier, err := takeBlockOf(dir, name)
		if err != nil {
			return err
		}
		files = append(files, earlier.file)
	}
	p.collect(files)
	after := dir.Load(dialplanFile).Files
	p.removeDialplan(before, after, slices.Concat(after, dir.Load(pjsipFile).Files))
	return nil
}

var changedDialString = regexp.MustCompile(`(?m)^/DEVICE/(\d+)/dial *: pjsip/(\d+) *$`)

// restoreDialStrings puts back those that pum-freepbx-devices has changed, and that no call has read since.
func (p *Plan) restoreDialStrings(ctx context.Context) error {
	devices, err := console(p.dir).run(ctx, "database show DEVICE")
	if err != nil {
		return err
	}
	for _, found := range changedDialString.FindAllStringSubmatch(devices, -1) {
		number, usual := found[1], "PJSIP/"+found[1]
		if regexp.MustCompile(`(?m)^/DEVICE/` + number + `/tech *: virtual`).MatchString(devices) {
			usual = `""`
		}
		if _, err := console(p.dir).run(ctx, "database put DEVICE "+number+"/dial "+usual); err != nil {
			return err
		}
	}
	return nil
}
