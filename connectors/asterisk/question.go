package asterisk

import (
	"context"
	"encoding/base64"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/internal/desk"
)

// Why pum.conf sends a call into Stasis.
const (
	askRoute = "route" // where does this call go?
	askClaim = "claim" // will this node hold a dialogue?
	askTalk  = "talk"  // the dialogue that this node claimed
)

// A question is a call's visit to Stasis.
type question struct {
	kind     string
	attempt  int       // counts the call's visits, so that an answer fits only this one
	deadline time.Time // for the verdict: it leaves time to deliver it
	call     desk.Call
}

// parseQuestion reads the arguments that pum.conf gives Stasis.
func (c *Connector) parseQuestion(start *ari.Event) (question, bool) {
	args := start.Args
	if len(args) < 5 || args[0] != "v1" {
		return question{}, false
	}
	attempt, attemptErr := strconv.Atoi(args[2])
	millis, shareErr := strconv.Atoi(args[3])
	share := time.Duration(millis) * time.Millisecond
	q := question{
		kind:     args[1],
		attempt:  attempt,
		deadline: time.Now().Add(share - min(share/4, 150*time.Millisecond)),
		call:     desk.Call{ID: start.Channel.ID, Number: decodeText(args[4]), Caller: start.Channel.Caller.Number},
	}
	q.call.Desk, q.call.Peer = c.endpoints.identify(start.Channel.Name)
	if q.call.Peer != "" && len(args) > 5 {
		q.call.Facility = decodeText(args[5])
	}
	known := q.kind == askRoute || q.kind == askClaim || q.kind == askTalk
	return q, known && attemptErr == nil && shareErr == nil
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
	c.handBack(q.call, "PUM_ANSWER_"+strconv.Itoa(q.attempt), answer, "pum-"+strconv.Itoa(q.attempt%10))
}

// handBack sets a variable, if there is a value, and continues at a label.
// If it fails, the dialplan's timeout takes the call back.
func (c *Connector) handBack(call desk.Call, variable, value, label string) {
	// Not the call's context: cancelling a request would cost its connection.
	ctx := context.Background()
	var err error
	if value != "" {
		err = c.client.SetVariable(ctx, call.ID, variable, value)
	}
	if err == nil {
		err = c.client.Continue(ctx, call.ID, label)
	}
	switch {
	case errors.Is(err, ari.ErrGone):
		c.log.Info("the call ended or moved on before the answer", "call", call.ID, "number", call.Number)
	case err != nil:
		c.log.Warn("cannot hand the call back to the dialplan", "call", call.ID, "number", call.Number, "error", err)
	}
}
