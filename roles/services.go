package roles

import (
	"math/bits"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// basicServices are in the order of the bits of [state.Services].
var basicServices = []qsig.BasicService{
	qsig.Speech, qsig.UnrestrictedDigital, qsig.Audio3100Hz, qsig.Telephony,
	qsig.Teletex, qsig.TelefaxGroup4, qsig.Videotex, qsig.Videotelephony,
}

// ServiceSet returns the set that a basic service stands for. It is empty for an unknown one.
func ServiceSet(service qsig.BasicService) state.Services {
	if service == qsig.AllServices {
		return state.AllServices
	}
	if i := slices.Index(basicServices, service); i >= 0 {
		return 1 << i
	}
	return 0
}

// ServiceList returns the fewest basic services that make up set.
func ServiceList(set state.Services) []qsig.BasicService {
	if set == state.AllServices {
		return []qsig.BasicService{qsig.AllServices}
	}
	var list []qsig.BasicService
	for i, service := range basicServices {
		if set&(1<<i) != 0 {
			list = append(list, service)
		}
	}
	return list
}

// registeredFor returns the basic service with which a session began. One with
// several was for all services, before narrower ones took some away.
func registeredFor(session state.Session) qsig.BasicService {
	if list := ServiceList(session.Services); len(list) == 1 {
		return list[0]
	}
	return qsig.AllServices
}

// The information transfer capabilities of Q.931 4.5.5, and the high layer characteristics of 4.5.17.
var (
	bearerServices = map[byte]state.Services{
		0x00: state.Speech | state.Telephony, 0x10: state.Audio3100Hz, 0x18: state.Videotelephony,
		0x08: state.UnrestrictedDigital, 0x09: state.UnrestrictedDigital, 0x11: state.UnrestrictedDigital, // also restricted, and with tones
	}
	teleservices = map[byte]state.Services{
		0x01: state.Telephony, 0x21: state.TelefaxGroup4, 0x31: state.Teletex, 0x32: state.Videotex, 0x60: state.Videotelephony,
	}
)

// servicesOfCall returns the basic services under which a call can be taken.
func servicesOfCall(elements []qsig.Element) state.Services {
	var services state.Services
	for _, element := range elements {
		switch data := element.Data; {
		case element.Codeset != 0 || len(data) < 2:
		case element.ID == qsig.IEBearerCapability && data[1]&0x1f == 0: // no bearer: signalling follows any session
			return state.AllServices
		case element.ID == qsig.IEBearerCapability:
			services |= bearerServices[data[0]&0x1f]
		case element.ID == qsig.IEHighLayer:
			services |= teleservices[data[1]&0x7f]
		}
	}
	return services
}

// incomingSession returns the session that takes a call. One made for the
// call's own service goes before one for all services.
func incomingSession(sessions []state.Session, services state.Services, now time.Time) (best state.Session, found bool) {
	for _, session := range sessions {
		if !session.Live(now) || !session.Option.Incoming() || session.Services&services == 0 {
			continue
		}
		if !found || bits.OnesCount8(uint8(session.Services)) < bits.OnesCount8(uint8(best.Services)) {
			best, found = session, true
		}
	}
	return best, found
}

// maxDuration keeps a peer's figure from overflowing a time.Duration.
const maxDuration = 10 * 365 * 24 * 60 * 60

// limit narrows a session to the limits in params.
func limit(session *state.Session, params *qsig.SessionParams, now time.Time) {
	if params == nil {
		return
	}
	endBy(session, endOf(params, now))
	// ISO/IEC 17876 6.5.1.1: calls are counted for OutCall and AllCall alone.
	if calls := params.OutgoingCalls; calls != nil && session.Option.Outgoing() && (session.CallsLeft == nil || *calls < *session.CallsLeft) {
		session.CallsLeft = new(max(*calls, 0))
	}
	if session.CallsLeft != nil && *session.CallsLeft == 0 {
		endBy(session, now.Add(lastCallGrace))
	}
}

// endOf returns when the duration in params is over, or zero if they have none.
func endOf(params *qsig.SessionParams, now time.Time) time.Time {
	if params == nil || params.Duration == nil {
		return time.Time{}
	}
	return now.Add(time.Duration(min(max(*params.Duration, 0), maxDuration)) * time.Second)
}

// endBy narrows a session for good: no later change of a limit lengthens it again.
func endBy(session *state.Session, end time.Time) {
	terms := termsOf(*session)
	session.Expires, terms.Asked = earlier(session.Expires, end), earlier(terms.Asked, end)
	setTerms(session, terms)
}

// remaining returns what is left of a session's limits, or nil if it has none.
func remaining(session state.Session, now time.Time) *qsig.SessionParams {
	if session.Expires.IsZero() && session.CallsLeft == nil {
		return nil
	}
	params := &qsig.SessionParams{OutgoingCalls: session.CallsLeft}
	if !session.Expires.IsZero() {
		params.Duration = new(max(int(session.Expires.Sub(now).Round(time.Second).Seconds()), 0))
	}
	return params
}
