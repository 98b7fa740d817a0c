package freeswitch

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
)

// What pum.xml asks.
const (
	askRoute = "route" // where does this call go?
	askClaim = "claim" // will a node hold a dialogue?
	askTurn  = "turn"  // what next in the dialogue?
)

// A question is one wait of a call in pum.xml.
type question struct {
	kind    string
	id      string // a UUID
	heard   time.Time
	call    connectors.Call
	channel esl.Event
	// fromTable means that the table's dialplan asks, and not the routing hook.
	fromTable bool
	// finding means that a row has left it to a node to find the user whose number this is.
	finding bool
}

func (c *Connector) parseQuestion(event esl.Event) (question, bool) {
	q := question{kind: event["variable_pum_question"], id: event["variable_pum_asking"], heard: time.Now(), channel: event}
	q.call = connectors.Call{
		ID:       event["Unique-ID"],
		Number:   event["Caller-Destination-Number"],
		Caller:   q.shownNumber(),
		Withheld: event["Caller-Privacy-Hide-Number"] == "true" || isAnonymous(q.shownNumber()) || isAnonymous(event["variable_sip_from_user"]),
		Again:    event["variable_pum_again"] == "true",
	}
	if q.call.Desk, q.call.Peer = c.directory.identify(event, event["variable_pum_from"]); q.call.Peer != "" {
		q.call.Facility = event["variable_pum_header"]
	}
	q.fromTable = event["variable_pum_domain"] != ""
	q.finding = q.fromTable && event["variable_pum_job"] == q.call.Number
	q.call.Adopted = q.fromTable && !q.finding
	return q, event["PUM-Version"] == "1" && isCallID(q.call.ID) && isCallID(q.id) && len(q.id) >= nameLength
}

// nameLength is short because FreeSWITCH gives up the processor after each byte of a command.
const nameLength = 8

// name is that of the question's ticket, and of the variable for its answer.
func (q question) name() string { return q.id[:nameLength] }

// shownNumber is the calling number that a bridge would send.
func (q question) shownNumber() string {
	return cmp.Or(q.channel["variable_effective_caller_id_number"], q.channel["Caller-Caller-ID-Number"])
}

func isAnonymous(number string) bool { return strings.EqualFold(number, "anonymous") }

// takeTicket succeeds on one node only, and only while the call is waiting.
func (s *session) takeTicket(q question) bool {
	_, err := s.calls.API(s.linked, "hash delete/pum/"+q.name())
	if _, refused := errors.AsType[esl.Refusal](err); refused && !errors.Is(err, errNoKey) {
		s.log.Warn("cannot take a question's ticket", "call", q.call.ID, "error", err)
	}
	return err == nil
}

func (s *session) stillAsked(ctx context.Context, q question) bool {
	asking, _ := s.calls.API(ctx, "uuid_getvar "+q.call.ID+" pum_asking")
	return asking == q.id
}

// reply sets a variable that only this question reads, so lateness does no harm.
func (s *session) reply(q question, a answer) bool {
	_, err := s.calls.API(s.linked, "uuid_setvar "+q.call.ID+" pum_"+q.name()+" "+a.encode())
	if err != nil && !errors.Is(err, errNoChannel) {
		s.log.Warn("cannot answer the dialplan", "call", q.call.ID, "error", err)
	}
	return err == nil
}

const (
	errNoChannel = esl.Refusal("-ERR No such channel!")
	errNoKey     = esl.Refusal("-ERR Not found") // of mod_hash
)
