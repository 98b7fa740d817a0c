package freeswitch

import (
	"context"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/panics"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// mod_sofia follows a phone's forward by taking the caller out of the rule that dialled it, so there is no moment at
// which a node could be asked. A leg's variable has it fail the leg instead, and the nodes learn of that afterwards.

// forwardsPrefix and a desk's ID are the key of a row that gives that variable.
const forwardsPrefix = "forwards-"

const (
	refuseForwards    = "outbound_redirect_fatal=true"
	refuseOnceRinging = "execute_on_ring_pum=set " + refuseForwards
	// reportLimit is how long the nodes have to take note of a forward.
	reportLimit = 5 * time.Second
)

// forwardsRow also names the refused numbers, in the branch that is not taken, for whoever reads the table.
func forwardsRow(watch *roles.ForwardWatch) string {
	variable := refuseForwards
	switch {
	case watch == nil:
		return ""
	case watch.Any, watch.Refused[state.ForwardAlways] != "":
	case watch.Refused[state.ForwardWhenUnanswered] != "":
		variable = refuseOnceRinging
	default:
		return ""
	}
	var numbers string
	for _, number := range watch.Numbers() {
		if syntax.IsNumber(number) {
			numbers += "/" + number
		}
	}
	return fmt.Sprintf("${cond(${strepoch()} < %d ? %s : pum_ended=true%s)}", endOf(watch.Until), variable, numbers)
}

// forwardsOf stands among the variables of a leg to a desk.
func (t *table) forwardsOf(account string) string {
	return "${eval(${hash(select/" + t.place(realm, forwardsPrefix+t.directory.userIn(account)) + ")})}"
}

// addForwardsRows also gives an owner's own phone a ring row, for as long as a guest's forward may be on it.
func (t *table) addForwardsRows(rows connectors.Rows, entry connectors.Entry) {
	account, err := t.directory.accountOf(entry.Number)
	if err != nil {
		return
	}
	row := forwardsRow(entry.Forwards)
	rows[forwardsPrefix+t.directory.userIn(account)] = row
	entry.To = &connectors.Ruling{}
	for _, id := range t.directory.idsOf(entry.Number) {
		if row != "" && rows[ringPrefix+id] == "" {
			rows[ringPrefix+id] = t.ringRow(entry, id, t.contactCommand(ownPhone(entry.Number)))
		}
	}
}

var refusedNumbers = regexp.MustCompile(`=true((?:/[+*#\d]+)+)\)\}$`)

func describeForwards(row string) string {
	if found := refusedNumbers.FindStringSubmatch(row); found != nil {
		numbers := strings.ReplaceAll(found[1][1:], "/", " or ")
		return "does not forward to " + numbers + ", nor at first to another number"
	}
	return "forwards nothing until it has rung"
}

// noteForward tells the handler if a desk has ended a leg by forwarding it. Call it before endLeg.
func (w *watcher) noteForward(leg esl.Event) {
	desk := w.legOf(leg).desk
	number, err := url.PathUnescape(leg["variable_sip_redirect_contact_user_0"])
	if err != nil || number == "" || desk == "" || leg["Call-Direction"] != "outbound" {
		return
	}
	if leg["Hangup-Cause"] != "REQUESTED_CHAN_UNAVAIL" {
		// It was followed. Nothing can stop a forward when busy, and a deflection is somebody's doing (RFC 5806).
		deflected := strings.Contains(leg["variable_sip_redirected_by"], "reason=deflection")
		if leg["Hangup-Cause"] != "REDIRECTION_TO_NEW_DESTINATION" || deflected || w.inCall(desk) {
			return
		}
	}
	call := connectors.Call{ID: leg["Unique-ID"], Number: number, Forwarder: desk, Adopted: true}
	call.ForwardsAll = strings.Contains(leg["variable_sip_redirected_by"], "reason=unconditional")
	go panics.Contain(w.log, call, func() {
		ctx, cancel := context.WithTimeout(context.Background(), reportLimit)
		defer cancel()
		w.handler.Route(ctx, call)
	})
}

func (w *watcher) inCall(desk string) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, l := range w.legs {
		if l.desk == desk && l.activity == connectors.Busy {
			return true
		}
	}
	return false
}
