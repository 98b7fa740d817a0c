package adopt

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// hintPriority is where Asterisk files a hint.
const hintPriority = -1

// A slot is the place that only one step can have. Its extension includes any caller ID, as in 911/1101.
type slot struct {
	context, extension string
	priority           int
}

// A numberedStep is a step that Asterisk will load, with the priority that it will get.
type numberedStep struct {
	slot
	label, action string
	line          *astconf.Line
}

// statement returns a line that takes the step's slot, wherever in the context it stands.
func (s numberedStep) statement() string {
	priority := strconv.Itoa(s.priority)
	if s.priority == hintPriority {
		priority = "hint"
	} else if s.label != "" {
		priority += "(" + s.label + ")"
	}
	return astconf.Escape(fmt.Sprintf("exten => %s,%s,%s", s.extension, priority, s.action))
}

// numbering follows pbx_load_config in pbx/pbx_config.c, where the first step for a slot wins.
type numbering struct {
	steps  []numberedStep
	taken  map[slot]bool
	labels map[[3]string]int // by context, extension and label
}

// numberSteps returns the site's own steps and hints.
func numberSteps(dialplan *astconf.Config) []numberedStep {
	n := numbering{taken: map[slot]bool{}, labels: map[[3]string]int{}}
	for _, section := range dialplan.Sections {
		if !section.Template && !isOurs(section.Name) && !isGlobals(section) {
			n.read(section)
		}
	}
	return n.steps
}

func (n *numbering) read(section *astconf.Section) {
	const none = hintPriority - 1
	last := slot{context: section.Name, priority: none}
	for _, setting := range section.Settings {
		parsed, ok := parseStep(setting.Key + "=>" + setting.Value)
		if !ok {
			continue
		}
		s := numberedStep{slot: last, action: parsed.action, line: setting.Line}
		if parsed.extension != "" {
			s.extension = strings.TrimSuffix(parsed.extension+"/"+parsed.caller, "/")
		}
		head := strings.TrimRight(parsed.head, ", \t")
		written, label, _ := strings.Cut(strings.TrimSpace(head[strings.LastIndexAny(head, ",>")+1:]), "(")
		s.label = strings.TrimSuffix(label, ")")
		if s.priority, ok = n.priority(s.slot, written); !ok || s.priority < 1 && written != "hint" {
			continue
		}
		last = s.slot
		if !n.taken[s.slot] {
			n.steps, n.taken[s.slot] = append(n.steps, s), true
			n.labels[[3]string{s.context, s.extension, s.label}] = s.priority
		}
	}
}

// priority works out one such as n, 3 or check+101. The slot has that of the line before.
func (n *numbering) priority(previous slot, written string) (priority int, ok bool) {
	base, plus, _ := strings.Cut(written, "+")
	offset, _ := strconv.Atoi(plus) // most have none
	switch number, err := strconv.Atoi(base); {
	case base == "hint":
		return hintPriority, true
	case base == "n" || base == "next":
		return previous.priority + 1 + offset, true
	case base == "s" || base == "same":
		return previous.priority + offset, true
	case err == nil:
		return number + offset, true
	}
	priority, ok = n.labels[[3]string{previous.context, previous.extension, base}]
	return priority + offset, ok
}
