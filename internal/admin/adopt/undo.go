package adopt

import (
	"regexp"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/setup"
)

// PrepareUndo works out how to take adopt's edits out of the files as they are now, and makes no change.
// It needs no configuration of a node: settingsPath may be "".
func PrepareUndo(switchDir, settingsPath string) (*Plan, error) {
	dir, _, err := openDir(switchDir)
	if err != nil {
		return nil, err
	}
	plan := &Plan{dir: dir.Path, undo: true}
	if settingsPath != "" {
		settings, err := readSettings(settingsPath)
		if err != nil {
			return nil, err
		}
		settings.revert(slices.Collect(settings.Lines()), func(string) bool { return true })
		plan.collectSettings(settings)
	}
	if freepbx.Manages(dir) {
		return plan, plan.undoFreePBX(dir)
	}
	if err := plan.undoCalls(dir); err != nil {
		return nil, err
	}
	for _, name := range []string{ariFile, httpFile, modulesFile} {
		config, _, err := openAccess(dir, name)
		if err != nil {
			return nil, err
		}
		if main := config.Files[0]; disclaim(main) {
			plan.Changes = append(plan.Changes, Change{Path: main.Path, Old: main.Original, Removes: true})
		}
		plan.collect(config.Files)
	}
	return plan, nil
}

// undoCalls reverts what calls pass through. The block goes last, so that it still says that a run which was
// interrupted has work left.
func (p *Plan) undoCalls(dir *astconf.Dir) error {
	dialplan := dir.Load(dialplanFile)
	queues := dir.Load(queuesFile).Files
	endpoints := slices.Concat(dir.Load(pjsipFile).Files, dir.Load(wizardFile).Files)
	earlier, err := takeBlock(dialplan.Files[0])
	if err != nil || !earlier.existed() {
		return err
	}
	steps := sitesOwn(dialplan.Files)
	inverse(undoEndpoint).revert(endpoints...)
	inverse(undoMember).revert(queues...)
	inverse(undoStep).revert(steps...)
	files := slices.Concat(endpoints, queues, steps)
	main := dialplan.Files[0]
	p.collect(slices.DeleteFunc(slices.Clone(files), func(f *astconf.File) bool { return f == main }))

	p.removeDialplan(dialplan.Files, dir.Load(dialplanFile).Files, files)
	p.collect(files)
	return nil
}

// removeDialplan removes pum.conf if it is no longer included, and then reports what needs it in the site's files.
func (p *Plan) removeDialplan(included, stillIncluded, own []*astconf.File) {
	for _, f := range included {
		if setup.IsDialplan(f.Original) && !slices.Contains(stillIncluded, f) {
			p.Changes = append(p.Changes, Change{Path: f.Path, Old: f.Original, Removes: true, Generated: true})
			p.reportLeftovers(own)
		}
	}
}

var ourNames = regexp.MustCompile(`\bpum[-_/]`)

func (p *Plan) reportLeftovers(files []*astconf.File) {
	for _, file := range files {
		for line := range file.Lines() {
			if ourNames.MatchString(line.Statement()) {
				p.report(line, "this line names something of pum-sidecar's, and is not as adopt wrote it",
					"edit it before you reload")
			}
		}
	}
}
