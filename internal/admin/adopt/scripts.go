package adopt

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

var (
	deviceInScript = regexp.MustCompile(`(?i)PJSIP/[^\s,;&"')]*|PJSIP_DIAL_CONTACTS`)
	hintInScript   = regexp.MustCompile(`\bHINT\b`)
	scriptInclude  = regexp.MustCompile(`^\s*#include\s+"([^"]+)"`)
)

// readScripts reports the lines that may ring a phone, in the files that have a language of their own.
func (a *adoption) readScripts() {
	a.readScript("extensions.ael", "//")
	a.readScript("extensions.lua", "--")
	a.readScript("sla.conf", ";")
}

func (a *adoption) readScript(name, comment string) {
	file, err := a.dir.File(name)
	if err != nil {
		a.faults = append(a.faults, err)
	}
	if err != nil || slices.Contains(a.scripts, file) {
		return
	}
	a.scripts = append(a.scripts, file)
	for line := range file.Lines() {
		code, _, _ := strings.Cut(line.Raw(), comment)
		if found := scriptInclude.FindStringSubmatch(code); found != nil {
			for _, path := range a.dir.Glob(found[1]) {
				a.readScript(path, comment)
			}
		}
		if slices.ContainsFunc(deviceInScript.FindAllString(code, -1), a.mayBePhoneInScript) {
			a.report(line, "adopt does not rewrite "+filepath.Base(name), "if this rings a phone, "+writeLocal)
		}
		if hintInScript.MatchString(code) {
			a.hintsRead = true
			a.report(line, "this reads a hint, so adopt left all hints alone, and they show phones and not people",
				"name the phone in another way, and run adopt again")
		}
	}
}

// mayBePhoneInScript also takes "PJSIP/" alone, to which a script joins the name.
func (a *adoption) mayBePhoneInScript(device string) bool {
	_, name, _ := strings.Cut(device, "/")
	return name == "" || a.devices.mayBePhone(device)
}

// mayHaveContext is false if a context is certain to be gone.
func (a *adoption) mayHaveContext(name string) bool {
	return a.dialplan.Section(name) != nil ||
		slices.ContainsFunc(a.dialplan.Directives, func(d astconf.Directive) bool { return d.Name == "exec" }) ||
		slices.ContainsFunc(a.scripts, func(f *astconf.File) bool { return strings.Contains(f.Original, name) })
}
