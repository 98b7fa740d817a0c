package asterisk

import (
	"context"
	"encoding/base64"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
)

// Why pum.conf sends a call into Stasis.
const (
	askRoute = "route" // where does this call go?
	askPhone = "phone" // the same, from a dialplan that finds users in the table
	askClaim = "claim" // will this node hold a dialogue?
	askTalk  = "talk"  // the dialogue that this node claimed
)

// A question is a call's visit to Stasis, or a request to the HTTP hook.
type question struct {
	kind     string
	attempt  int       // counts the call's visits, so that an answer fits only this one
	deadline time.Time // for the verdict: it leaves time to deliver it
	call     connectors.Call
}

// protocol opens each question and verdict. It changes with their layout in pum.conf.
const protocol = "v1"

// parseVisit reads the arguments that pum.conf gives Stasis.
func (c *Connector) parseVisit(start *ari.Event) (question, bool) {
	args := start.Args
	if len(args) < 5 || args[0] != protocol {
		return question{}, false
	}
	q, ok := c.parseQuestion(args[2], args[3:], start.Channel.ID, start.Channel.Name, start.Channel.Caller.Number)
	var err error
	q.attempt, err = strconv.Atoi(args[1])
	return q, ok && err == nil
}

// parseQuestion reads the node's share of time, in milliseconds, and the fields of pum_question.
func (c *Connector) parseQuestion(millis string, fields []string, id, channel, caller string) (question, bool) {
	var field [7]string
	copy(field[:], fields)
	kind, number, header, circuit, again, presentation := field[0], field[1], field[2], field[3], field[4], field[5]
	count, err := strconv.Atoi(millis)
	share := time.Duration(count) * time.Millisecond
	q := question{
		kind:     kind,
		deadline: time.Now().Add(share - share/4), // older versions act on an answer up to 200 ms late
		call: connectors.Call{
			ID: id, Number: decodeText(number), Caller: caller, Circuit: decodeText(circuit),
			Adopted: kind == askPhone, Again: again != "", Withheld: strings.HasPrefix(presentation, "prohib"),
		},
	}
	if q.call.Desk, q.call.Peer = c.endpoints.identify(channel); q.call.Peer != "" {
		q.call.Facility = header
	}
	q.call.Forwarder, _ = c.endpoints.identify(q.call.Circuit) // for a forwarded call, that is the channel which it rang
	q.call.ForwardsAll = field[6] == "cfu"
	return q, err == nil && (kind == askRoute || kind == askPhone || kind == askClaim || kind == askTalk)
}

// decodeText gives "" if Asterisk cut the encoding short, as it does with very
// long text and with some unbalanced brackets.
func decodeText(arg string) string {
	text, err := base64.StdEncoding.DecodeString(arg)
	if err != nil {
		return ""
	}
	return strings.TrimPrefix(string(text), "x")
}

// answer hands the call back. An empty answer sends it on to the next node.
// The variable and the label belong to this attempt, so lateness does no harm.
func (c *Connector) answer(q question, answer string) {
	var err error
	if answer != "" {
		// Not the call's context: cancelling a request would cost its connection.
		err = c.client.PlantVariable(context.Background(), q.call.ID, "PUM_ANSWER_"+strconv.Itoa(q.attempt), answer)
	}
	c.handBack(q.call, "pum-"+strconv.Itoa(q.attempt%10), err)
}

// handBack continues at a label, unless the step before has failed. After any
// failure, the dialplan's timeout takes the call back.
func (c *Connector) handBack(call connectors.Call, label string, err error) {
	if err == nil {
		err = c.client.Continue(context.Background(), call.ID, label)
	}
	switch {
	case errors.Is(err, ari.ErrGone):
		c.log.Info("the call ended or moved on before the answer", "call", call.ID, "number", call.Logged())
	case err != nil:
		c.log.Warn("cannot hand the call back to the dialplan",
			"call", call.ID, "number", call.Logged(), "error", err)
	}
}
