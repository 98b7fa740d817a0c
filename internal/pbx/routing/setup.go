package routing

import (
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// setupOf puts a switch's call in the procedures' terms.
func (r *Router) setupOf(call connectors.Call) (roles.Call, roles.Origin) {
	origin := roles.Origin{Peer: call.Peer}
	if call.Span != nil && !call.Again {
		origin.Leg = call.Span.Leg
		setup := call.Span.Setup
		setup.Called = call.Number
		return setup, origin
	}
	setup := roles.Call{Called: call.Number}
	setup.Calling.Number = qsig.Number(call.Caller)
	if digits, international := strings.CutPrefix(call.Caller, "+"); international {
		setup.Calling.Number = qsig.PartyNumber{Plan: qsig.PlanPublic, Type: 1, Digits: digits}
	}
	if call.Withheld {
		setup.Calling.Presentation = qsig.PresentationRestricted
	}
	if call.Peer == "" || call.Again {
		return setup, roles.Origin{}
	}
	var err error
	if setup.APDUs, err = connectors.DecodeFacility(call.Facility); err != nil {
		setup.APDUs = nil
		r.config.Log.Warn("ignoring a call's X-PUM-Facility header",
			"from", call.Peer, "number", call.Logged(), "why", err)
	}
	return setup, origin
}
