package freeswitch

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// The table's keys. An ID is that of a user in the directory, and an ANSWER is variables, as a node would send them.
const (
	ringPrefix    = "ring-"    // + ID: the command that stands for sofia_contact
	userPrefix    = "user-"    // + ID: HOW ANSWER, with the user's class, and what a call through a loopback is to do
	deskPrefix    = "desk-"    // + ID: HOW ANSWER, with who the phone is
	idlePrefix    = "idle-"    // + ID: the same, for while nobody is logged in
	guestPrefix   = "guest-"   // + the X-PUM-Facility header of a visitor's calls: the number that home calls, and ANSWER
	visitorPrefix = "visitor-" // + a visitor's number: the gateway to their home, and ANSWER for while that is down
	silentPrefix  = "silent-"  // + a gateway: the nodes have no link to the site behind it
	completeKey   = "complete"
)

// How the dialplan is to use a row's answer.
const (
	howSet = "set"
	howAsk = "ask" // only if no node answers
)

const (
	// deskVariable tells the watcher which desk's account a leg rings. It is noDesk on a trunk or a loopback.
	deskVariable, noDesk = "pum_desk", "none"
	// nobody is what sofia_contact gives for an unplugged phone.
	nobody = "error/user_not_registered"
	never  = 9_999_999_999
)

// unsafeOnALeg is what might split a dial string. Dialplans and scripts each do that in ways of their own.
var unsafeOnALeg = regexp.MustCompile(`[^\pL\pM\pN’&._-]+`)

func (t *table) EntryRows(entry connectors.Entry) connectors.Rows {
	rows := connectors.Rows{}
	if !syntax.IsNumber(entry.Number) {
		return rows
	}
	if account, err := t.directory.accountOf(entry.Number); err == nil {
		id := t.directory.userIn(account)
		rows[deskPrefix+id], rows[idlePrefix+id] = t.callerRow(entry.From, entry.Visitor), t.callerRow(entry.Idle, "")
	}
	if entry.Numbers != nil {
		addNumberRows(rows, entry.Numbers)
	}
	if entry.Visit != nil {
		t.addVisitorRows(rows, entry)
		return rows
	}
	command, user := t.directions(entry)
	for _, id := range t.directory.idsOf(entry.Number) {
		rows[ringPrefix+id], rows[userPrefix+id] = "", user
		if command != "" {
			rows[ringPrefix+id] = t.ringRow(entry, id, command)
		}
	}
	t.addForwardsRows(rows, entry)
	return rows
}

// ringRow falls back to the number's own phone once the session has ended, and for the hour after that phone has made
// an emergency call: the mark of that call then makes the end no number, which cond takes for a time long past.
func (t *table) ringRow(entry connectors.Entry, id, command string) string {
	domain := t.directory.domain
	callBack := "${hash(select/pum-emergency/" + t.directory.idsOf(entry.Number)[0] + "@" + domain + ")}"
	return fmt.Sprintf("expand ${cond(${strepoch()} < %d%s ? %s : sofia_contact */%s@%s)}",
		endOf(entry.To.Until), callBack, command, id, domain)
}

// lasting makes a row that is empty from its end on.
func lasting(until time.Time, row string) string {
	if until.IsZero() {
		return row
	}
	return fmt.Sprintf("${cond(${strepoch()} < %d ? %s)}", endOf(until), row)
}

// endOf rounds up, since the dialplan's clock has whole seconds.
func endOf(until time.Time) int64 {
	if until.IsZero() {
		return never
	}
	return min(until.Add(time.Second-1).Unix(), never)
}

// directions returns the command that gives a user's phones, and their user row. Both are "" if the number means
// what it did.
func (t *table) directions(entry connectors.Entry) (command, user string) {
	to, ids := entry.To, t.directory.idsOf(entry.Number)
	if to == nil || len(ids) == 0 {
		return "", ""
	}
	var a answer
	a.replace("pum_class", plainText(entry.Class))
	a.replace("pum_logged_out", "")
	how := howSet
	switch {
	case to.Ask, to.Action == connectors.Route && to.Way == connectors.WayOnward:
		how, a = howOf(to), append(a, t.answerFor(entry)...)
		// The dialplan takes it from there. Were that missing, pum_off would ring the old phone.
		leg := legVariables(noDesk, connectors.Party{},
			"pum_job="+entry.Number, offVariable+"=true", "domain_name="+t.directory.domain)
		context := "${user_data(" + ids[0] + "@" + t.directory.domain + " var user_context)}"
		command = "echo " + leg + "loopback/" + entry.Number + "/" + context
	case to.Action == connectors.Pass, to.Way == connectors.WayDesk && to.Target == entry.Number:
		return "", ""
	default:
		command = t.contactCommand(to.Verdict)
	}
	return command, lasting(to.Until, how+" "+a.encode())
}

func howOf(ruling *connectors.Ruling) string {
	if ruling.Ask {
		return howAsk
	}
	return howSet
}

// answerFor is what a node would answer about a call that comes through a loopback.
func (t *table) answerFor(entry connectors.Entry) answer {
	q, verdict := question{fromTable: true, finding: true}, entry.To.Verdict
	if verdict.Action == connectors.Pass {
		verdict = ownPhone(entry.Number)
	}
	a, err := t.directory.encodeVerdict(q, verdict)
	if err != nil {
		a, _ = t.directory.encodeVerdict(q, connectors.Verdict{Action: connectors.Absent})
	}
	return a
}

// contactCommand gives the contacts that a desk has when the call comes, or the trunk to the user's site.
func (t *table) contactCommand(v connectors.Verdict) string {
	account, notDesk := t.directory.accountOf(v.Target)
	gateway := t.directory.gateways[v.Peer]
	facility, tooLong := connectors.EncodeFacility(v.APDUs)
	switch {
	case v.Action != connectors.Route:
	case v.Way == connectors.WayDesk && notDesk == nil:
		return "sofia_contact */" + account + "/" + legVariables(account, v.User, t.forwardsOf(account))
	case v.Way == connectors.WayPeer && gateway != "" && tooLong == nil && syntax.IsNumber(v.Target):
		// The far site learns from the pumiInform whom the call is for (ECMA-284 6.5.2.1).
		// With sip_auto_answer, FreeSWITCH would send the trunk a NOTIFY, on which a FreeSWITCH there answers by itself
		// and drops the desk.
		leg := legVariables(noDesk, v.User,
			"sip_cid_type=pid", "sip_auto_answer_suppress_notify=true", "sip_h_X-PUM-Facility="+facility)
		return "echo " + leg + "sofia/gateway/" + gateway + "/" + v.Target
	}
	return "echo " + nobody
}

// legVariables stand before one contact, and put the user on the caller's display. They have no comma between them,
// since FusionPBX counts contacts by commas.
func legVariables(desk string, user connectors.Party, more ...string) string {
	variables := append([]string{deskVariable + "=" + desk}, more...)
	if syntax.IsNumber(user.Number) {
		variables = append(variables, "origination_callee_id_number="+user.Number)
	}
	name := strings.ReplaceAll(plainText(user.Name), "'", "’")
	if name = strings.TrimSpace(unsafeOnALeg.ReplaceAllString(name, " ")); name != "" {
		variables = append(variables, "origination_callee_id_name="+name)
	}
	return "[^^^" + strings.Join(variables, "^") + "]"
}

// addVisitorRows covers a visitor's calls as they come from their home, and while that cannot be reached.
func (t *table) addVisitorRows(rows connectors.Rows, entry connectors.Entry) {
	var direct, arriving string
	if to := entry.To; to != nil && to.Action == connectors.Route && to.Way == connectors.WayDesk {
		ring, err := t.directory.encodeVerdict(question{fromTable: true}, to.Verdict)
		if gateway := t.directory.gateways[entry.Visit.Home]; err == nil && gateway != "" {
			direct = lasting(to.Until, gateway+" "+ring.encode())
		}
		if err == nil && !to.Ask { // without a row, the trunk's call is put to a node
			arriving = lasting(to.Until, entry.Visit.Called+" "+ring.encode())
		}
	}
	rows[visitorPrefix+entry.Number] = direct
	if facility, err := connectors.EncodeFacility(entry.Visit.APDUs); err == nil && facility != "" {
		rows[guestPrefix+facility] = arriving
	}
}

// callerRow says who a phone is.
func (t *table) callerRow(ruling *connectors.Ruling, visitor roles.CallOut) string {
	if ruling == nil {
		return ""
	}
	var a answer
	t.directory.nameCaller(&a, ruling.Verdict)
	a.set("pum_visitor", string(visitor))
	whileComplete := "pum_logged_out=${hash(select/" + t.place(realm, completeKey) + ")}"
	return lasting(ruling.Until, howOf(ruling)+" "+strings.Replace(a.encode(), "|pum_logged_out=true", "|"+whileComplete, 1))
}

func (t *table) SummaryRows(summary connectors.Summary) connectors.Rows {
	rows := connectors.Rows{}
	if summary.Complete {
		rows[completeKey] = "true"
	}
	for _, gateway := range t.directory.gateways {
		rows[silentPrefix+gateway] = ""
	}
	for peer, gateway := range t.directory.gateways {
		if slices.Contains(summary.Silent, peer) {
			rows[silentPrefix+gateway] = "true"
		}
	}
	return rows
}
