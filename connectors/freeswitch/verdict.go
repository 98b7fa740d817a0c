package freeswitch

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/policy"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const (
	// verdictTime leaves a quarter of pum.xml's wait for the question and the answer to travel.
	verdictTime = 750 * time.Millisecond
	// standInAfter is how long the node with the ticket has a question to itself.
	standInAfter = 400 * time.Millisecond
	maxHops      = 8
	maxName      = 80 // bytes
)

// route answers a question if this node gets its ticket, or if the node that did is slow.
func (s *session) route(q question) {
	if !s.takeTicket(q) && (!wait.Pause(s.linked, standInAfter) || !s.stillAsked(s.linked, q)) {
		return
	}
	ctx, cancel := context.WithDeadline(s.linked, q.heard.Add(verdictTime))
	defer cancel()
	s.reply(q, s.decide(ctx, q))
}

// decide returns the answer to a routing question. If this switch cannot follow the verdict, the call goes on
// as if there were none, but under its caller's identity and restrictions.
func (c *Connector) decide(ctx context.Context, q question) answer {
	router := policy.Router{
		Route: c.handler.Route, Log: c.log,
		CanDial: func(v connectors.Verdict) error {
			_, err := c.directory.encodeVerdict(q, v)
			return err
		},
	}
	verdict, err := router.Decide(ctx, q.call)
	if err != nil {
		a := answer{"pum_verdict="}
		c.directory.present(&a, q, verdict)
		return a
	}
	if q.finding && verdict.Action == connectors.Pass {
		if verdict.StoreAway {
			return answer{"pum_verdict="} // the row knows better
		}
		verdict = ownPhone(q.call.Number)
	}
	a, _ := c.directory.encodeVerdict(q, verdict) // Decide returns only what can be encoded
	if verdict.Way != connectors.WayDesk && q.channel["variable_pum_off"] != "" {
		a.replace("pum_off", "")
	}
	return a
}

// ownPhone rings the phone that a number has always meant.
func ownPhone(number string) connectors.Verdict {
	return connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: number}
}

func (d directory) encodeVerdict(q question, v connectors.Verdict) (a answer, err error) {
	hops, _ := strconv.Atoi(q.channel["variable_pum_hops"])
	if v.Action == connectors.Route && v.Way == connectors.WayOnward && hops >= maxHops {
		v = connectors.Verdict{Action: connectors.Reject, Cause: int(qsig.CauseRoutingError)}
	}
	a.set("pum_verdict", string(v.Action))
	switch {
	case v.Action == connectors.Pass:
	case v.Action == connectors.Absent:
		a.end(v.Cause, qsig.CauseSubscriberAbsent)
	case v.Action == connectors.Reject:
		a.end(v.Cause, qsig.CauseCallRejected)
	case v.Action != connectors.Route:
		return nil, fmt.Errorf("unknown action %q", v.Action)
	case !syntax.IsNumber(v.Target):
		return nil, fmt.Errorf("the target %q is not a number", v.Target)
	case v.Way == connectors.WayOnward:
		a = append(a, "pum_act=onward", "pum_way=onward", "pum_again=true", "pum_target="+v.Target, "pum_hops="+strconv.Itoa(hops+1))
	case v.Way != connectors.WayDesk && v.Way != connectors.WayPeer && v.Way != connectors.WayHome:
		return nil, fmt.Errorf("unknown way %q", v.Way)
	default:
		dial, err := d.dialString(v, q.call.Withheld)
		if err != nil {
			return nil, err
		}
		a = append(a, "pum_act=dial", "pum_target="+v.Target, "pum_dial="+dial)
		a.set("pum_peer", plainText(v.Peer))
		a.set("pum_way", string(v.Way))
		a.flag("pum_may_stay", v.MayStay)
		// The desk itself is meant, whatever the table says of its number.
		a.flag("pum_off", v.Way == connectors.WayDesk)
	}
	if v.Action != connectors.Pass && syntax.IsNumber(v.User.Number) {
		a.set("pum_user", v.User.Number)
		a.set("pum_user_name", plainText(v.User.Name))
		a.set("sip_h_Diversion", d.diversion(v.User, v.Way, q.channel["variable_sip_h_Diversion"]))
	}
	d.present(&a, q, v)
	return a, nil
}

// dialString is bridge's argument for a desk here or at a peer.
func (d directory) dialString(v connectors.Verdict, withheld bool) (string, error) {
	if v.Way == connectors.WayDesk {
		account, err := d.accountOf(v.Target)
		if withheld { // a phone is not trusted with P-Asserted-Identity either
			return "{origination_caller_id_number=anonymous,origination_caller_id_name=Anonymous,ignore_display_updates=true}user/" + account, err
		}
		return "user/" + account, err
	}
	gateway, ok := d.gateways[v.Peer]
	facility, err := connectors.EncodeFacility(v.APDUs)
	switch {
	case !ok:
		return "", fmt.Errorf("no trunk is configured for the peer %q", v.Peer)
	case err != nil:
		return "", err
	case facility == "":
		return "{sip_cid_type=pid}sofia/gateway/" + gateway + "/" + v.Target, nil
	}
	return "{sip_cid_type=pid,sip_h_X-PUM-Facility=" + facility + "}sofia/gateway/" + gateway + "/" + v.Target, nil
}

// diversion puts a user at the head of a call's Diversion header (RFC 5806), or
// returns "" if a peer has done so. Earlier entries stay if they are safe to repeat.
func (d directory) diversion(user connectors.Party, way connectors.Way, earlier string) string {
	uri := "<sip:" + strings.ReplaceAll(user.Number, "#", "%23") + "@"
	if at := strings.Index(earlier, "<"); at >= 0 && strings.HasPrefix(earlier[at:], uri) {
		return ""
	}
	header := uri + d.domain + ">;reason=" + policy.DiversionReason(way) + ";counter=1"
	if name := plainText(user.Name); name != "" {
		header = `"` + name + `" ` + header
	}
	if earlier != "" && len(earlier) < 400 && !strings.ContainsAny(earlier, `$\|`) && !strings.ContainsFunc(earlier, unicode.IsControl) {
		header += ", " + earlier
	}
	return header
}

// plainText makes text safe wherever a site's dialplan may put it. FreeSWITCH
// expands a variable again whenever it is read, a dial string takes name=value,
// and the SIP stack cuts a name at / : @ and ", and decodes %.
func plainText(text string) string {
	text = strings.Join(strings.FieldsFunc(strings.ReplaceAll(text, `"`, "'"), func(r rune) bool {
		return unicode.IsSpace(r) || unicode.IsControl(r) || strings.ContainsRune("$\\|`{}[]<>=/:@%^", r)
	}), " ")
	return strings.TrimSpace(strings.ToValidUTF8(text[:min(len(text), maxName)], ""))
}
