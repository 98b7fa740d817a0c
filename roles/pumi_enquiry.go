package roles

import (
	"context"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// speech is the Bearer capability of a call that came without one, as SIP calls do: 64 kbit/s, A-law.
var speech = qsig.Element{ID: qsig.IEBearerCapability, Data: []byte{0x80, 0x90, 0xa3}}

// onEnquiry is the Home PINX's part of an incoming call (ECMA-284 6.5.3). It costs one read for a user who is logged in.
func (s *Site) onEnquiry(ctx context.Context, req *request, arg qsig.PumiEnquiryArg) (qsig.PumiEnquiryRes, error) {
	req.user = req.plan.fromWire(arg.Number)
	user, err := state.Get[state.User](ctx, s.store, req.user)
	if err != nil {
		return qsig.PumiEnquiryRes{}, err
	}
	elements, _ := qsig.ParseElements(arg.Elements) // unreadable ones name no service, which is refused
	return s.whereabouts(ctx, req.plan, user, elements)
}

// whereabouts says where a call with these elements goes.
func (s *Site) whereabouts(ctx context.Context, p *plan, user *state.User, elements []qsig.Element) (result qsig.PumiEnquiryRes, err error) {
	services := servicesOfCall(elements) &^ user.Barred
	at := func(desk string) (qsig.PumiEnquiryRes, error) {
		identity := qsig.PumIdentity{Number: toWire(user.Number)}
		return qsig.PumiEnquiryRes{Location: &qsig.CurrLocation{HostingAddr: toWire(desk), Identity: identity}}, nil
	}
	session, present := incomingSession(user.Sessions, services, time.Now())
	switch {
	case !user.Exists():
		return result, refuse(qsig.ErrInvalidServedUserNumber, "%s is no mobile user's number", user.Number)
	case services == 0:
		return result, refuse(qsig.ErrBasicServiceNotProvided, "%s does not have the call's basic service", user.Number)
	case user.ForwardTo != "" && !user.Disabled: // 6.5.3.3
		return forwarded(user, user.ForwardTo), nil
	case present && p.numbered(session.Site) != nil:
		// For a handset this is its visitPINX number. That is ours: ECMA-304 has its own operation.
		return at(session.Desk)
	case present, user.Kind == state.Handset && len(user.Sessions) == 0 && !user.Disabled:
		return result, refuse(qsig.ErrLocationNotKnown, "it is not known where %s is", user.Number)
	}
	phone, err := s.ownPhoneOf(ctx, user)
	switch {
	case err != nil:
		return result, err
	case user.DefaultDesk != "" && !user.Disabled && (user.DefaultDesk != user.Number || !phone.taken):
		return at(user.DefaultDesk)
	case phone.free():
		return at(user.Number)
	case user.Voicemail != "":
		return forwarded(user, user.Voicemail), nil
	case phone.taken:
		return result, refuse(qsig.ErrNotAvailable, "%s is logged in nowhere, and a guest has their phone", user.Number)
	}
	return result, refuse(qsig.ErrNotAvailable, "%s is logged in nowhere", user.Number)
}

func forwarded(user *state.User, to string) qsig.PumiEnquiryRes {
	forwarding := &qsig.CfuActivated{To: qsig.Address{Number: toWire(to)}, Notify: qsig.NoNotification}
	if user.Name != "" {
		forwarding.Name = new(qsig.NewName(user.Name))
	}
	return qsig.PumiEnquiryRes{Forwarded: forwarding}
}

// enquire asks a user's home where a call with these elements goes (ECMA-284 6.5.2.1).
func (s *Site) enquire(ctx context.Context, number string, elements []qsig.Element) (qsig.PumiEnquiryRes, error) {
	embedded, err := embed(elements, qsig.IEBearerCapability, qsig.IELowLayer, qsig.IEHighLayer)
	if err != nil {
		return qsig.PumiEnquiryRes{}, invalid("%w", err)
	}
	result, _, err := invoke(ctx, s, destination{number: number}, qsig.PumiEnquiry, qsig.PumiEnquiryArg{Number: toWire(number), Elements: embedded})
	return result, err
}

// Location is a home site's answer to where a user's calls go.
type Location struct {
	Desk      string // the desk or handset; for a handset itself, the number of the site that it is at
	Site      string // the name of the site to which Desk or ForwardTo belongs, if any
	ForwardTo string // in place of Desk
}

// Locate asks a user's home where a voice call would go.
func (s *Site) Locate(ctx context.Context, number string) (Location, error) {
	if err := CheckNumber(number); err != nil {
		return Location{}, invalid("%w", err)
	}
	result, err := s.enquire(ctx, number, []qsig.Element{speech})
	if err != nil {
		return Location{}, err
	}
	p := s.plan.Load()
	if result.Forwarded != nil {
		to := p.fromWire(result.Forwarded.To.Number)
		return Location{ForwardTo: to, Site: s.SiteOf(to)}, nil
	}
	desk := p.fromWire(result.Location.HostingAddr)
	return Location{Desk: desk, Site: s.SiteOf(desk)}, nil
}
