package adopt

import (
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// memberFields says where a list of arguments has a member's device, name and state interface. The last two are 0
// where it has none.
type memberFields struct{ device, name, state int }

var (
	memberLine   = memberFields{0, 2, 3}
	memberInStep = map[string]memberFields{
		"addqueuemember": {1, 4, 5}, "removequeuemember": {device: 1},
		"pausequeuemember": {device: 1}, "unpausequeuemember": {device: 1},
	}
)

// adopt has a member rung through the table. It keeps its name in the queue's log, and gets its user's state.
func (at memberFields) adopt(arguments string) string {
	fields := split(arguments, ',')
	if len(fields) <= at.device || !extensible(arguments) {
		return arguments
	}
	if endpointOf(fields[at.device]) == "" {
		return at.adoptState(fields)
	}
	device, name := strings.TrimSpace(fields[at.device]), endpointOf(fields[at.device])
	fields[at.device] = strings.Replace(fields[at.device], device, localDevice(name), 1)
	if at.state == 0 {
		return strings.Join(fields, ",")
	}
	fields = append(fields, make([]string, max(0, at.state+1-len(fields)))...)
	if fields[at.name] == "" {
		fields[at.name] = device
	}
	if state := fields[at.state]; strings.TrimSpace(state) == "" || endpointOf(state) == name {
		fields[at.state] = memberState(name)
	}
	return strings.Join(fields, ",")
}

// adoptState is for a member that is rung through the dialplan, and has a phone for its state interface.
func (at memberFields) adoptState(fields []string) string {
	device := strings.TrimSpace(fields[at.device])
	if at.hasState(fields) && strings.HasPrefix(strings.ToLower(device), "local/") && undoLocal(device) == device {
		fields[at.state] = within(fields[at.state], func(state string) string {
			if name := endpointOf(state); name != "" {
				return memberState(name)
			}
			return state
		})
	}
	return strings.Join(fields, ",")
}

func (at memberFields) undoState(fields []string) string {
	if at.hasState(fields) {
		fields[at.state] = within(fields[at.state], func(state string) string {
			name := strings.TrimSuffix(strings.TrimPrefix(state, "hint:"), "@pum-phone")
			if state == memberState(name) {
				return "PJSIP/" + name
			}
			return state
		})
	}
	return strings.Join(fields, ",")
}

func (at memberFields) hasState(fields []string) bool { return at.state != 0 && len(fields) > at.state }

func (at memberFields) undo(arguments string) string {
	fields := split(arguments, ',')
	if len(fields) <= at.device || undoLocal(fields[at.device]) == fields[at.device] {
		return at.undoState(fields)
	}
	fields[at.device] = undoLocal(fields[at.device])
	name := endpointOf(fields[at.device])
	if !at.hasState(fields) {
		return strings.Join(fields, ",")
	}
	if fields[at.name] == strings.TrimSpace(fields[at.device]) {
		fields[at.name] = ""
	}
	if fields[at.state] == memberState(name) {
		fields[at.state] = ""
	}
	return strings.TrimRight(strings.Join(fields, ","), ",")
}

func (a *adoption) adoptQueueStep(application, arguments string) string {
	if at, ok := memberInStep[application]; ok && a.membersHidden == nil {
		return at.adopt(arguments)
	}
	return arguments
}

func undoQueueStep(application, arguments string) string {
	if at, ok := memberInStep[application]; ok {
		return at.undo(arguments)
	}
	return arguments
}

var memberFunction = regexp.MustCompile(`QUEUE_MEMBER_LIST\(|QUEUE_MEMBER(_PENALTY)?\([^)]*PJSIP/|` +
	`QUEUE_MEMBER\([^,)]*,(paused|penalty|ringinuse),\$|QUEUE_MEMBER_PENALTY\([^,)]*,\$`)

// findHiddenMembers looks for a step that names a member in a way that cannot be rewritten. A member's device is
// its key, so to rename the members then would break that step.
func (a *adoption) findHiddenMembers() {
	var byChannel, byName *astconf.Line
	for _, s := range a.steps {
		if memberFunction.MatchString(s.action) {
			a.membersHidden = s.Line
		}
		applications(s.action, func(application, arguments string) {
			at, ok := memberInStep[application]
			if !ok {
				return
			}
			device := strings.TrimSpace(append(split(arguments, ','), "")[at.device])
			technology, _, _ := strings.Cut(device, "/")
			switch {
			case device == "":
				byChannel = s.Line
			case endpointOf(device) != "":
				byName = s.Line
			case isVariable(technology) && device != "${MEMBERINTERFACE}" && a.mayHoldPhone(device):
				a.membersHidden = s.Line
			}
		})
	}
	if byChannel != nil && byName != nil {
		a.membersHidden = byChannel
	}
	if a.membersHidden != nil {
		a.report(a.membersHidden,
			"this names a queue's member in a way that adopt cannot follow, so it renamed no member, and queues "+
				"ring the old phones",
			"spell the device as PJSIP/NAME in AddQueueMember and its like, or "+writeLocal+
				" here, and run adopt again")
	}
}

// mayHoldPhone is false for a variable to which the dialplan gives only Local channels.
func (a *adoption) mayHoldPhone(variable string) bool {
	name := strings.TrimSuffix(strings.TrimPrefix(variable, "${"), "}")
	setter := regexp.MustCompile(`\b_*` + regexp.QuoteMeta(strings.ToValidUTF8(name, "")) + `\)?=(\w*)`)
	var technologies []string
	for _, s := range a.steps {
		for _, found := range setter.FindAllStringSubmatch(s.action, -1) {
			technologies = append(technologies, strings.ToLower(found[1]))
		}
	}
	if len(technologies) == 0 {
		return a.devices.mayBePhone(a.devices.expand(variable))
	}
	return slices.ContainsFunc(technologies, func(technology string) bool { return technology != "local" })
}

func (a *adoption) adoptQueues() {
	for _, file := range a.queues.Files {
		for line := range file.Lines() {
			member, _ := astconf.ParseAssignment(line.Statement())
			if !strings.EqualFold(member.Key, "member") || a.membersHidden != nil {
				continue
			}
			a.reportOtherDriver(line, split(member.Value, ',')[0])
			if adopted := memberLine.adopt(member.Value); adopted != member.Value {
				inverse(undoMember).replace(line, member.Head+adopted)
			}
		}
	}
	persistent := a.queues.Section("general").Last("persistentmembers")
	if astconf.IsTrue(persistent.Value) && slices.ContainsFunc(a.steps, func(s dialplanLine) bool {
		return strings.Contains(strings.ToLower(s.action), "addqueuemember") && s.Statement() != s.head+s.action
	}) {
		a.report(persistent.Line, "agents who are in a queue now stay there under their old device",
			"take them out with `queue remove member PJSIP/NAME from QUEUE`, and have them join again")
	}
}

// undoMember is the inverse for queues.conf.
func undoMember(statement string) string {
	if member, _ := astconf.ParseAssignment(statement); strings.EqualFold(member.Key, "member") {
		return member.Head + memberLine.undo(member.Value)
	}
	return statement
}
