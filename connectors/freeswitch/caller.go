package freeswitch

import (
	"cmp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// present sets who is calling, and with what rights.
func (d directory) present(a *answer, q question, v connectors.Verdict) {
	switch {
	case !q.fromTable:
		a.rename(q, v)
		d.speak(a, v.Language)
		return
	case q.finding && v.Way == connectors.WayOnward:
		d.actAs(a, v.User.Number)
	case v.StoreAway && v.Caller.Number == "": // the table's row stands
	case v.Placed || q.call.Desk != "":
		d.nameCaller(a, v)
	}
	a.flag("pum_anonymous", q.call.Withheld && v.Action == connectors.Route)
}

// nameCaller tells the table's dialplan who is calling. The rights come first, where pum-sender looks for them.
func (d directory) nameCaller(a *answer, v connectors.Verdict) {
	a.replace("pum_class", plainText(v.Class))
	loggedOut := ""
	if v.LoggedOut {
		loggedOut = "true"
	}
	a.replace("pum_logged_out", loggedOut)
	d.speak(a, v.Language)
	if !syntax.IsNumber(v.Caller.Number) {
		*a = append(*a, "pum_caller=", "pum_caller_name=", "pum_account=")
		return
	}
	a.set("pum_caller", v.Caller.Number)
	a.set("pum_caller_name", cmp.Or(plainText(v.Caller.Name), v.Caller.Number))
	d.actAs(a, v.Caller.Number)
}

// actAs has the table's dialplan give the call what the directory holds for a user.
func (d directory) actAs(a *answer, number string) {
	if ids := d.idsOf(number); len(ids) > 0 {
		a.set("pum_account", ids[0])
	}
}

// rename is how the routing hook presents a caller: by the caller ID alone.
func (a *answer) rename(q question, v connectors.Verdict) {
	if v.Caller.Number != "" || v.Class != "" { // otherwise the class stays, as after WayOnward
		a.replace("pum_class", plainText(v.Class))
	}
	a.flag("pum_logged_out", v.LoggedOut)
	// A dialplan that withholds by overwriting the number must not be undone.
	renamed := syntax.IsNumber(v.Caller.Number) && !isAnonymous(q.channel["variable_effective_caller_id_number"])
	a.flag("pum_anonymous", q.call.Withheld && (renamed || v.Action == connectors.Route))
	if !renamed {
		a.set("effective_caller_id_name", q.mendedName())
		return
	}
	if q.channel["variable_pum_caller"] == "" {
		a.set("pum_own_number", plainText(q.channel["variable_effective_caller_id_number"]))
		a.set("pum_own_name", plainText(q.channel["variable_effective_caller_id_name"]))
	}
	a.set("pum_caller", v.Caller.Number)
	a.set("pum_caller_name", plainText(v.Caller.Name))
	a.set("effective_caller_id_number", v.Caller.Number)
	a.set("effective_caller_id_name", cmp.Or(plainText(v.Caller.Name), v.Caller.Number))
}

// mendedName returns the whole name of a peer's caller, if FreeSWITCH has cut it at / : or @.
func (q question) mendedName() string {
	name := q.channel["variable_sip_from_display"]
	if q.call.Peer == "" || q.call.Withheld || q.channel["variable_effective_caller_id_name"] != "" ||
		q.channel["variable_sip_from_user"] != q.call.Caller || !strings.ContainsAny(name, "/:@") {
		return ""
	}
	return plainText(name)
}
