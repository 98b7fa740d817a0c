package adopt

import (
	"cmp"
	"context"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/freepbx"
)

// Loaded is what a running Asterisk has loaded, whichever file or language it came from.
type Loaded struct {
	// EntityID and ConfigDir together tell one Asterisk from another.
	EntityID, ConfigDir string

	steps    []LoadedStep
	hints    []LoadedStep
	includes map[string][]string // by context, in their order
	hinted   map[string]bool     // the contexts that have a hint for a number
	globals  map[string]string
	members  []Member
}

// LoadedStep is a step of the site's own.
type LoadedStep struct {
	Context, Extension, Priority string
	Action                       string
	Source                       string // its file and line, or else the module that made it
}

// Member is a device in a queue.
type Member struct{ Queue, Device string }

// ReadLoaded asks the console of the Asterisk on this machine, since ARI cannot list a dialplan.
// A dir of "" means the one that `asterisk -r` reaches.
func ReadLoaded(ctx context.Context, dir string) (*Loaded, error) {
	l := &Loaded{includes: map[string][]string{}, hinted: map[string]bool{}, globals: map[string]string{}}
	for _, question := range []struct {
		command string
		read    func(string)
	}{
		{"core show settings", l.readSettings}, {"dialplan show", l.readDialplan},
		{"dialplan show globals", l.readGlobals}, {"queue show", l.readQueues},
	} {
		answer, err := console(dir).run(ctx, question.command)
		if err != nil {
			return nil, err
		}
		question.read(colour.ReplaceAllString(answer, ""))
	}
	return l, nil
}

// The console's lines, as main/pbx.c and apps/app_queue.c print them.
var (
	colour       = regexp.MustCompile("\x1b\\[[0-9;]*m")
	shownContext = regexp.MustCompile(`^\[ Context '(.*)' created by`)
	shownInclude = regexp.MustCompile(`^  Include => +'([^',|]*)`)
	shownStep    = regexp.MustCompile(`^ +(?:'(.*?)'(?: \(CID match '.*?'\))? => +|\[.*?\] +)?` +
		`(?:hint:|(\d+)\.) (.*?) +\[([^\[\]]*)\]$`)
	shownQueue  = regexp.MustCompile(`^(\S.*?) has \d+ calls`)
	shownMember = regexp.MustCompile(`^ {6}(?:.*? \((\w+/[^ )]+)|(\w+/\S+)).*\(ringinuse `)
)

func (l *Loaded) readSettings(shown string) {
	for line := range strings.Lines(shown) {
		switch name, value, _ := strings.Cut(strings.TrimSpace(line), ": "); name {
		case "Entity ID":
			l.EntityID = strings.TrimSpace(value)
		case "Configuration directory":
			l.ConfigDir = strings.TrimSpace(value)
		}
	}
}

func (l *Loaded) readDialplan(shown string) {
	var context, extension string
	for line := range strings.SplitSeq(shown, "\n") {
		if found := shownContext.FindStringSubmatch(line); found != nil {
			context = found[1]
		} else if found := shownInclude.FindStringSubmatch(line); found != nil {
			l.includes[context] = append(l.includes[context], found[1])
		} else if found := shownStep.FindStringSubmatch(line); found != nil && !isOurs(context) {
			extension = cmp.Or(found[1], extension)
			if found[2] != "" {
				l.steps = append(l.steps, LoadedStep{context, extension, found[2], found[3], found[4]})
			} else if startsAsNumber.MatchString(extension) {
				l.hints = append(l.hints, LoadedStep{context, extension, strconv.Itoa(hintPriority), found[3], found[4]})
				l.hinted[context] = true
			}
		}
	}
}

var startsAsNumber = regexp.MustCompile(`^([+0-9]|_[+0-9XZNxzn.!\[])`)

// readGlobals needs the steps.
func (l *Loaded) readGlobals(shown string) {
	for line := range strings.Lines(shown) {
		if name, value, ok := strings.Cut(strings.TrimSpace(line), "="); ok {
			l.globals[name] = value
		}
	}
	for _, s := range l.steps {
		forgetAssigned(l.globals, s.Action)
	}
}

func (l *Loaded) readQueues(shown string) {
	queue := ""
	for line := range strings.Lines(shown) {
		if found := shownQueue.FindStringSubmatch(line); found != nil {
			queue = found[1]
		} else if found := shownMember.FindStringSubmatch(line); found != nil {
			l.members = append(l.members, Member{queue, found[1] + found[2]})
		}
	}
}

// Unadopted returns the steps and the queues' members that ring a phone without asking the table.
// The globals of devices are not used.
func (l *Loaded) Unadopted(devices Devices) (steps []LoadedStep, members []Member) {
	devices.Globals = l.globals
	for _, s := range l.steps {
		devices.noteLookedUp(s.Action)
	}
	for _, s := range l.steps {
		application, arguments, _ := strings.Cut(s.Action, "(")
		if devices.Unadopted(application, strings.TrimSuffix(arguments, ")")) && !s.returnsParkedCall() {
			steps = append(steps, s)
		}
	}
	for _, member := range l.members {
		if devices.mayBePhone(member.Device) {
			members = append(members, member)
		}
	}
	return steps, members
}

// UsesEvalExten reports whether any step has the form that needs func_evalexten.
func (l *Loaded) UsesEvalExten() bool {
	return slices.ContainsFunc(l.steps, func(s LoadedStep) bool { return isWrapped(s.Action) })
}

// Hooks returns the files and lines of the steps that still call the routing hook.
func (l *Loaded) Hooks() (sources []string) {
	for _, s := range l.steps {
		if callsHook.MatchString(s.Action) {
			sources = append(sources, s.Source)
		}
	}
	return sources
}

// HiddenHints returns, for each context, those whose hints it does not offer because it searches pum-hints first.
func (l *Loaded) HiddenHints() map[string][]string {
	hidden := map[string][]string{}
	for _, context := range slices.Sorted(maps.Keys(l.includes)) {
		includes := l.includes[context]
		first := slices.IndexFunc(includes, func(name string) bool { return reachable(l.includes, name)["pum-hints"] })
		if first < 0 {
			continue
		}
		before := reachable(l.includes, includes[:first+1]...)
		for _, later := range slices.Sorted(maps.Keys(reachable(l.includes, includes[first+1:]...))) {
			if l.hinted[later] && !before[later] && later != context {
				hidden[context] = append(hidden[context], later)
			}
		}
	}
	return hidden
}

// Survey is what adopt takes the endpoints in an Asterisk's files for.
type Survey struct {
	Devices Devices
	IsPhone map[string]bool // for each of them
	FreePBX *FreePBXSurvey  // nil unless FreePBX manages the files
}

// SurveyFiles reads the files as [Prepare] does. The configuration needs no secrets.
func SurveyFiles(request Request) (Survey, error) {
	a := &adoption{Request: request, numbers: request.Config.Site.LocalNumbers()}
	survey := Survey{IsPhone: map[string]bool{}}
	err := a.open()
	switch {
	case err != nil:
	case freepbx.Manages(a.dir):
		survey.FreePBX, err = a.surveyFreePBX()
	default:
		if _, err = a.read(); err == nil {
			a.survey()
		}
	}
	if err != nil {
		return Survey{}, err
	}
	survey.Devices = Devices{Peers: a.devices.Peers, Others: a.devices.Others}
	for _, e := range a.endpoints {
		survey.IsPhone[e.Name] = e.role == phone
	}
	return survey, nil
}
