package trace

import (
	"cmp"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Nothing on the wire ties the connections of one procedure together. They are
// joined if they are about the same number, and follow each other this closely.
const sequelGap = 2 * time.Second

// The kinds of flow that others can continue.
const (
	loginFlow    = "log-in"
	logoutFlow   = "log-out"
	locationFlow = "location update"
	deletionFlow = "deletion"
	callFlow     = "call"
	waitingFlow  = "message waiting"
)

var flowKinds = map[qsig.Opcode]string{
	qsig.PumRegistr.Code(): loginFlow, qsig.PumDeReg.Code(): logoutFlow, qsig.LocDeReg.Code(): logoutFlow,
	qsig.LocUpdate.Code(): locationFlow, qsig.PumDelReg.Code(): deletionFlow, qsig.LocDelete.Code(): deletionFlow,
	qsig.PumiEnquiry.Code(): callFlow, qsig.PumiInform.Code(): callFlow, qsig.PumoCall.Code(): callFlow,
	qsig.MwiActivate.Code(): waitingFlow, qsig.MwiDeactivate.Code(): waitingFlow,
	qsig.PumInterrog.Code(): "interrogation", qsig.PisnEnquiry.Code(): "directory enquiry",
	qsig.LocInfoCheck.Code(): "location check", qsig.GetRRCInf.Code(): "restrictions",
}

// Flow is the messages of one log-in, call or other procedure, as this node saw them.
type Flow struct {
	Kind     string    `json:"kind" example:"log-in"`
	Number   string    `json:"number,omitempty" doc:"Whom it is about"`
	Messages []Message `json:"messages"`
}

type flow struct {
	kind    string
	numbers []string // the first is whom it is about
	records []record
	// asking counts the connections that have yet to be answered.
	asking int
	judged bool
}

type connection struct {
	link *Link
	ref  reference
}

// Flows returns the latest flows, newest first.
func (r *Ring) Flows(filter Filter, limit int) []Flow {
	flows := []Flow{}
	for _, f := range slices.Backward(r.flowsAbout(filter)) {
		if len(flows) == limit {
			break
		}
		flows = append(flows, Flow{Kind: f.kind, Number: f.numbers[0], Messages: decodeAll(f.records)})
	}
	return flows
}

func (r *Ring) serialsAbout(filter Filter) map[uint64]bool {
	serials := map[uint64]bool{}
	for _, f := range r.flowsAbout(filter) {
		for _, record := range f.records {
			serials[record.serial] = true
		}
	}
	return serials
}

func (r *Ring) flowsAbout(filter Filter) []*flow {
	records, _, _ := r.since(0, filter.Checks)
	g := grouping{latest: map[string]*flow{}, open: map[connection]*flow{}, unanswered: map[connection]bool{}}
	for _, record := range records {
		if f := g.flowOf(record); f != nil {
			f.records = append(f.records, record)
		}
	}
	return slices.DeleteFunc(g.flows, func(f *flow) bool { return filter.Number != "" && !slices.Contains(f.numbers, filter.Number) })
}

type grouping struct {
	flows      []*flow
	latest     map[string]*flow // by number
	open       map[connection]*flow
	unanswered map[connection]bool
}

// flowOf returns nil for a message whose SETUP is no longer there.
func (g *grouping) flowOf(r record) *flow {
	if r.verdict != nil {
		f := g.join(callFlow, r, []string{r.verdict.Number, r.verdict.Target})
		f.judged = true
		return f
	}
	message, _ := qsig.ParseMessage(r.octets) // as much as can be read will do
	key := connection{r.link, referenceOf(message.CallRef, r.sent)}
	switch message.Type {
	case qsig.MsgSetup:
		if !g.unanswered[key] { // else T303 has repeated it
			kind, numbers := subjectOf(message)
			g.open[key] = g.join(kind, r, numbers)
			if message.CallIndependent() {
				g.unanswered[key] = true
				g.open[key].asking++
			}
		}
	case qsig.MsgConnect, qsig.MsgRelease, qsig.MsgReleaseComplete:
		if g.unanswered[key] {
			delete(g.unanswered, key)
			g.open[key].asking--
		}
	}
	return g.open[key]
}

func (g *grouping) join(kind string, r record, numbers []string) *flow {
	var f *flow
	for _, number := range numbers[:min(len(numbers), 2)] {
		if earlier := g.latest[number]; f == nil && earlier != nil && earlier.continuesWith(kind, r) {
			f = earlier
		}
	}
	if f == nil {
		f = &flow{kind: kind}
		g.flows = append(g.flows, f)
	}
	if f.numbers = append(f.numbers, numbers...); numbers[0] != "" {
		g.latest[numbers[0]] = f
	}
	return f
}

func (f *flow) continuesWith(kind string, r record) bool {
	if r.time.Sub(f.records[len(f.records)-1].time) > sequelGap {
		return false
	}
	changesPlace := f.kind == loginFlow || f.kind == logoutFlow || f.kind == locationFlow
	switch {
	case kind == deletionFlow || kind == waitingFlow:
		return changesPlace
	case kind != f.kind:
		return false
	case kind == callFlow && r.link != nil && r.link.transport != TCP && r.sent && f.judged:
		return true // the call goes on as it was told
	case kind == callFlow:
		// A site that only answers enquiries has no verdict to end a call's flow.
		return !f.judged && (r.verdict != nil || r.sent || r.link.transport != TCP)
	}
	return f.asking > 0 // a site passes on what it was asked
}

// subjectOf says what a SETUP is for, and returns the numbers in it: first whom it is about, and then the called.
func subjectOf(setup qsig.Message) (kind string, numbers []string) {
	apdus, _ := setup.APDUs() // the sound ones decide
	for _, apdu := range apdus {
		tree, _ := apdu.Tree()
		if kind == "" && flowKinds[apdu.Opcode] != "" && tree != nil {
			kind, numbers = flowKinds[apdu.Opcode], numbersIn(*tree)
		}
	}
	called, _ := setup.Called()
	if !setup.CallIndependent() {
		kind = callFlow
	}
	return cmp.Or(kind, "signalling"), slices.Insert(numbers, min(len(numbers), 1), called.Digits)
}

func numbersIn(node qsig.Node) (numbers []string) {
	if text, ok := node.Value.(string); ok && !node.Secret && text != "" && text[0] >= '0' && text[0] <= '9' {
		return []string{text}
	}
	for _, child := range node.Children {
		numbers = append(numbers, numbersIn(child)...)
	}
	return numbers
}
