// Package adopt edits an existing Asterisk's configuration, so that its own
// dialplan finds people where they have logged in, and takes those edits out again.
//
// [Prepare] and [PrepareUndo] only read, and [Plan.Write] writes. forms.go has all
// the text that is added, and notes.go says how an edit is undone.
package adopt

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Asterisk's files.
const (
	dialplanFile  = "extensions.conf"
	pjsipFile     = "pjsip.conf"
	wizardFile    = "pjsip_wizard.conf"
	queuesFile    = "queues.conf"
	voicemailFile = "voicemail.conf"
	modulesFile   = "modules.conf"
	httpFile      = "http.conf"
	ariFile       = "ari.conf"
)

// The file that init writes for a hook by hand, and its context that includes the site's.
const hookFile, hookContext = "pum-hook.conf", "hotdesk-hook"

// Request says what to adopt.
type Request struct {
	Dir      string         // Asterisk's configuration
	Config   *config.Config // the node's, with its secrets
	Switch   string         // the name of its [[asterisk]], if it has several
	Contexts []string       // more contexts in which phones dial, for endpoints that are in no file
}

// Plan is what a run does.
type Plan struct {
	// Changes are in an order in which Asterisk works after each one.
	Changes []Change
	Reports []Report
	Phones  []Phone
	// Modules are those that Asterisk needs and has, each after the ones that it requires.
	Modules []string
	// NewModules are those among them that Asterisk was not set to load.
	NewModules []string
	// ChangesSettings is set if the node's own configuration is among the changes.
	ChangesSettings bool
	// ForFreePBX is set if FreePBX manages the files.
	ForFreePBX bool

	dir  string
	undo bool
}

// adoption is the state of one run.
type adoption struct {
	Request
	Plan
	asterisk config.Asterisk
	numbers  roles.Patterns
	settings *settingsFile
	dir      *astconf.Dir
	faults   []error

	dialplan, pjsip, wizard, queues, voicemail *astconf.Config

	modules       modules
	steps         []dialplanLine
	scripts       []*astconf.File // the dialplan in other languages
	devices       Devices
	endpoints     []*endpoint
	endpointNamed map[string]*endpoint
	wrappers      []wrapper
	hintsRead     bool          // by a script, whose Dial would fail if they changed
	membersHidden *astconf.Line // a step that keeps queues' members from being renamed
}

// Prepare works out all edits, and makes none.
func Prepare(request Request) (*Plan, error) {
	a := &adoption{Request: request, numbers: request.Config.Site.LocalNumbers()}
	if err := a.open(); err != nil {
		return nil, err
	}
	if freepbx.Manages(a.dir) {
		return a.prepareFreePBX()
	}
	earlier, err := a.read()
	if err != nil {
		return nil, err
	}
	a.survey()
	a.chooseWrappers(earlier)
	a.adoptSteps()
	a.adoptTransferVariables()
	a.adoptQueues()
	a.adoptPeers()
	a.adoptContexts()
	a.adoptLamps()
	a.findPhones()
	a.addSettings()
	a.reportFiles()
	a.reportHiddenCodes()
	a.reportCallerRules()
	a.reportEmergencyRoutes()
	ours, err := a.renderDialplan()
	if err != nil {
		return nil, err
	}
	access := slices.Concat(a.loadModules(), a.openHTTP(), a.addARIUser())
	named := slices.DeleteFunc(slices.Clone(a.Phones), func(p Phone) bool { return p.Endpoint == p.Number })
	contexts := blockText(!slices.Contains(a.dialplan.Files, ours), named, a.onwardContext(earlier), a.wrappers)
	earlier.put(contexts + a.parkingText())
	// What is referred to comes first: extensions.conf has the contexts that its includes, queues and endpoints name.
	files := slices.Concat(access, a.dialplan.Files, a.queues.Files, a.wizard.Files, a.pjsip.Files)
	if err := cmp.Or(swallowed(files), errors.Join(a.faults...)); err != nil {
		return nil, err
	}
	a.collect(files)
	a.collectSettings(a.settings)
	return &a.Plan, nil
}

// open finds Asterisk's directories, and the node's settings for it.
func (a *adoption) open() (err error) {
	if a.dir, a.modules, err = openDir(a.Dir); err != nil {
		return err
	}
	a.Plan.dir = a.dir.Path
	if a.settings, a.asterisk, err = openSettings(a.Config, a.Switch); err != nil {
		return err
	}
	for _, context := range a.Contexts {
		if !(wrapper{context, phone}).possible() {
			return fmt.Errorf("--context must name one of your own contexts, which %q is not", context)
		}
	}
	return nil
}

// read reads the files. It takes out the block and the endpoints' edits, since each run makes those anew.
func (a *adoption) read() (earlier block, err error) {
	a.dialplan, a.queues, a.voicemail = a.dir.Load(dialplanFile), a.dir.Load(queuesFile), a.dir.Load(voicemailFile)
	a.pjsip, a.wizard = a.dir.Load(pjsipFile), a.dir.Load(wizardFile)
	if err := refuseGenerated(a.dialplan, a.pjsip); err != nil {
		return earlier, err
	}
	faults := slices.Concat(a.dialplan.Faults, a.pjsip.Faults, a.wizard.Faults, a.queues.Faults)
	if err := errors.Join(faults...); err != nil {
		return earlier, fmt.Errorf("nothing was changed, since Asterisk could not read this either:\n%w", err)
	}
	if earlier, err = takeBlock(a.dialplan.Files[0]); err != nil {
		return earlier, err
	}
	a.dialplan = a.dir.Load(dialplanFile)
	endpointFiles := slices.Concat(a.pjsip.Files, a.wizard.Files)
	if earlier.existed() {
		inverse(undoEndpoint).revert(endpointFiles...)
		a.pjsip, a.wizard = a.dir.Load(pjsipFile), a.dir.Load(wizardFile)
	} else {
		inverse(undoStep).protect(sitesOwn(a.dialplan.Files)...)
		inverse(undoMember).protect(a.queues.Files...)
	}
	inverse(undoEndpoint).protect(endpointFiles...)
	return earlier, nil
}

// sitesOwn leaves out pum.conf.
func sitesOwn(files []*astconf.File) []*astconf.File {
	return slices.DeleteFunc(slices.Clone(files), func(f *astconf.File) bool { return setup.IsDialplan(f.Original) })
}

// renderDialplan returns pum.conf, once the wrappers are known. It is no file of lines to edit, so its change is
// noted here.
func (a *adoption) renderDialplan() (*astconf.File, error) {
	file, err := a.dir.File(setup.DialplanName(setup.Asterisk))
	if err != nil {
		return nil, err
	}
	if file.Original != "" && !setup.IsDialplan(file.Original) {
		return nil, fmt.Errorf("%s is not pum-sidecar's dialplan: give it another name", file.Path)
	}
	text, err := setup.Dialplan(a.Config, setup.Asterisk)
	if err != nil {
		return nil, err
	}
	text = a.withShortcuts(text)
	if text != file.Original {
		a.Changes = append(a.Changes,
			Change{Path: file.Path, Old: file.Original, New: text, Creates: !file.Exists, Generated: true})
	}
	return file, nil
}

func (a *adoption) findPeers() {
	for _, peer := range a.Config.Peers {
		if name := endpointOf(a.asterisk.Trunks[peer.Name]); name != "" {
			a.devices.Peers = append(a.devices.Peers, name)
		}
	}
}

// survey finds out what each endpoint is.
func (a *adoption) survey() {
	a.findPeers()
	a.readSteps()
	a.readGlobals()
	a.endpoints, a.endpointNamed = readEndpoints(a.pjsip, a.wizard), map[string]*endpoint{}
	for _, e := range a.endpoints {
		a.endpointNamed[e.Name] = e
	}
	a.findTrunks()
	a.assignRoles()
	a.findHiddenMembers()
	a.readScripts()
}

// openDir finds Asterisk's directories.
func openDir(path string) (*astconf.Dir, modules, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, modules{}, err
	}
	dir := &astconf.Dir{Path: path}
	if main, err := dir.File(dialplanFile); err != nil {
		return nil, modules{}, err
	} else if !main.Exists {
		return nil, modules{},
			fmt.Errorf("there is no %s in %s: --switch-dir must name Asterisk's configuration", dialplanFile, path)
	}
	places := dir.Load("asterisk.conf").Section("directories")
	if dir.Home = places.Value("astetcdir"); dir.Home == "" {
		dir.Home = setup.AsteriskDir
	}
	return dir, findModules(places.Value("astmoddir")), nil
}
