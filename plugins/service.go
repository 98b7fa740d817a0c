package plugins

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

// service puts a Plugin on the wire. The sidecar calls only what Configure has offered.
type service struct {
	pluginv1.UnimplementedPluginServer
	setUp  func(Setup) (Plugin, error)
	plugin Plugin
}

// validUTF8 keeps one bad byte from failing a whole message, since protobuf carries only UTF-8.
func validUTF8(s string) string { return strings.ToValidUTF8(s, "\uFFFD") }

func (s *service) Configure(_ context.Context, r *pluginv1.ConfigureRequest) (_ *pluginv1.ConfigureResponse, err error) {
	setup := Setup{Site: r.GetSite(), Zone: time.Local, Settings: r.GetSettings()}
	if r.GetTimeZone() != "" {
		if setup.Zone, err = time.LoadLocation(r.GetTimeZone()); err != nil {
			return nil, err
		}
	}
	if s.plugin, err = s.setUp(setup); err != nil {
		return nil, err
	}
	response := &pluginv1.ConfigureResponse{}
	for name, served := range map[string]bool{
		pluginv1.Directory:     s.plugin.Translate != nil,
		pluginv1.Authenticator: s.plugin.Authenticate != nil,
		pluginv1.LoginPolicy:   s.plugin.Admit != nil,
		pluginv1.CallPolicy:    s.plugin.Review != nil,
		pluginv1.Events:        s.plugin.Notify != nil,
	} {
		if served {
			response.Serves = append(response.Serves, name)
		}
	}
	return response, nil
}

func (s *service) Check(ctx context.Context, _ *pluginv1.CheckRequest) (_ *pluginv1.CheckResponse, err error) {
	if s.plugin.Check != nil {
		err = s.plugin.Check(ctx)
	}
	return &pluginv1.CheckResponse{}, err
}

func (s *service) Translate(ctx context.Context, r *pluginv1.TranslateRequest) (*pluginv1.TranslateResponse, error) {
	number, err := s.plugin.Translate(ctx, r.GetAlternativeId())
	return &pluginv1.TranslateResponse{Number: validUTF8(number)}, err
}

var credentials = map[Credential]pluginv1.AuthenticateResponse_Credential{
	Wrong:   pluginv1.AuthenticateResponse_CREDENTIAL_WRONG,
	Right:   pluginv1.AuthenticateResponse_CREDENTIAL_RIGHT,
	Unknown: pluginv1.AuthenticateResponse_CREDENTIAL_UNKNOWN,
}

func (s *service) Authenticate(ctx context.Context, r *pluginv1.AuthenticateRequest) (*pluginv1.AuthenticateResponse, error) {
	user := User{Number: r.GetNumber(), Name: r.GetName(), AlternativeID: r.GetAlternativeId(), Class: r.GetClass()}
	credential, err := s.plugin.Authenticate(ctx, user, r.GetPin())
	return &pluginv1.AuthenticateResponse{Credential: credentials[credential]}, err
}

func (s *service) Admit(ctx context.Context, r *pluginv1.AdmitRequest) (*pluginv1.AdmitResponse, error) {
	err := s.plugin.Admit(ctx, Login{
		User: r.GetUser(), Desk: r.GetDesk(), Site: r.GetSite(), Option: r.GetOption(), AtHome: r.GetAtHome(), Class: r.GetClass(),
	})
	if _, refused := errors.AsType[Refusal](err); refused {
		return &pluginv1.AdmitResponse{Decision: pluginv1.AdmitResponse_DECISION_REFUSE, Reason: validUTF8(err.Error())}, nil
	}
	return &pluginv1.AdmitResponse{Decision: pluginv1.AdmitResponse_DECISION_ALLOW}, err
}

func (s *service) Review(ctx context.Context, r *pluginv1.ReviewRequest) (*pluginv1.ReviewResponse, error) {
	change, err := s.plugin.Review(ctx, callOf(r.GetCall()))
	cause := int32(max(-1, min(change.cause, 1<<16))) // a bad cause must not wrap round to a good one
	return &pluginv1.ReviewResponse{Action: change.action, Cause: cause, Number: validUTF8(change.number), Reason: validUTF8(change.reason)}, err
}

func (s *service) Notify(ctx context.Context, r *pluginv1.NotifyRequest) (*pluginv1.NotifyResponse, error) {
	event := Event{
		ID: r.GetId(), Time: time.Unix(0, r.GetUnixNanos()), Kind: r.GetKind(), Reason: r.GetReason(),
		User: r.GetUser(), Site: r.GetSite(), Desk: r.GetDesk(), Option: r.GetOption(), AtHome: r.GetAtHome(), MovedTo: r.GetMovedTo(),
	}
	if r.GetCall() != nil {
		event.Call = new(callOf(r.GetCall()))
	}
	return &pluginv1.NotifyResponse{}, s.plugin.Notify(ctx, event)
}

func callOf(c *pluginv1.Call) Call {
	return Call{
		ID: c.GetId(), Number: c.GetNumber(), Caller: c.GetCaller(), Withheld: c.GetWithheld(),
		FromDesk: c.GetFromDesk(), FromPeer: c.GetFromPeer(), Class: c.GetClass(), Again: c.GetAgain(),
		Verdict: c.GetVerdict(), User: c.GetUser(), Target: c.GetTarget(), ToPeer: c.GetToPeer(), Cause: int(c.GetCause()),
	}
}
