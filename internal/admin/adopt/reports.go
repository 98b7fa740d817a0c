package adopt

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// Report is something that is left to the administrator.
type Report struct {
	Problem, Edit string

	file *astconf.File
	line *astconf.Line // nil for the file as a whole
}

// Place returns the file and line, as they are before the changes or after them.
func (r Report) Place(written bool) string {
	switch {
	case r.line == nil:
		return r.file.Path
	case written:
		return fmt.Sprintf("%s:%d", r.file.Path, r.line.Number())
	}
	return fmt.Sprintf("%s:%d", r.file.Path, r.line.OriginalNumber)
}

func (p *Plan) report(line *astconf.Line, problem, edit string) {
	if r := (Report{problem, edit, line.File, line}); !slices.Contains(p.Reports, r) {
		p.Reports = append(p.Reports, r)
	}
}

func (p *Plan) reportFile(file *astconf.File, problem, edit string) {
	p.Reports = append(p.Reports, Report{problem, edit, file, nil})
}

var dialInText = regexp.MustCompile(`(?i)\b((dial|page)[(,]|originate |channel:)\s*PJSIP/`)

// reportApplication reports a step that may choose a phone in a way that adopt does not rewrite.
func (a *adoption) reportApplication(line *astconf.Line, application, arguments string) {
	first := strings.TrimSpace(split(arguments, ',')[0])
	switch application {
	case "agi", "eagi", "deadagi":
		a.report(line, "adopt cannot see what "+first+" dials", "if it dials phones, "+writeLocal+" in it")
	case "voicemailmain", "addqueuemember", "removequeuemember", "pausequeuemember", "unpausequeuemember":
		if namesOwnPhone(arguments) {
			a.report(line, "this takes the caller for the phone's owner, whoever has logged in there",
				"if the person is meant, use ${CALLERID(num)} in place of the channel's name")
		}
	case "execif", "set", "mset", "system", "trysystem":
		if dialInText.MatchString(arguments) {
			a.report(line, "adopt does not rewrite a call that is made from text", "if this rings a phone, "+writeLocal)
		}
	case "chanspy", "softhangup":
		if name := endpointOf(first); name != "" && a.devices.mayBePhone(first) {
			a.report(line, first+" means that phone, whoever sits at it",
				"if a person is meant, find their channel by a variable or a group")
		}
	}
	if _, dialled, ok := dialArguments(application, unwrap(arguments)); ok {
		for _, target := range a.devices.targets(dialled) {
			a.reportOtherDriver(line, target)
			name := trunkOf(target)
			if parts := split(target, '/'); len(parts) > 2 {
				name = endpointOf(parts[0] + "/" + parts[1])
			}
			if a.isPhone(name) {
				a.report(line, target+" names an address, and so rings the old phone",
					"write PJSIP/"+name+", and run adopt again")
			}
		}
	}
}

func (a *adoption) isPhone(name string) bool {
	return a.endpointNamed[name] != nil && a.endpointNamed[name].role == phone
}

func (a *adoption) reportOtherDriver(line *astconf.Line, device string) {
	technology, rest, _ := strings.Cut(strings.TrimSpace(device), "/")
	if strings.EqualFold(technology, "SIP") && endpointOf("PJSIP/"+rest) != "" {
		a.report(line, "chan_sip's phones cannot be desks, and their calls follow nobody",
			"move the phone to PJSIP, and run adopt again")
	}
}

var readsSetting = regexp.MustCompile(`PJSIP_(?:ENDPOINT|AOR)\(.*?,\s*(context|mailboxes)\s*\)`)

func (a *adoption) reportFunctions(s dialplanLine) {
	if strings.Contains(s.action, "CUT(AVAILCHAN,") && len(a.devices.Peers) > 0 {
		a.report(s.Line, "for a user at another site, this cuts the name of a Local channel in two",
			"write ${AVAILORIGCHAN} in its place")
	}
	if found := readsSetting.FindStringSubmatch(s.action); found != nil && found[1] == "context" {
		a.report(s.Line, "this reads a phone's context, which now starts with pum-",
			"if it compares that, expect the new name")
	} else if found != nil {
		a.report(s.Line, "this reads a phone's mailboxes, which now end with NUMBER@pum",
			"before you reload, use ${CALLERID(num)}@CONTEXT, which is the mailbox of whoever sits there")
	}
}
