package pluginhost

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

var options = map[state.Option]string{state.InCall: "incall", state.OutCall: "outcall", state.AllCall: "allcall", state.Located: "located"}

// Hooks returns the hooks through which the procedures reach whichever plugins are in use.
func (h *Host) Hooks() roles.Hooks {
	return roles.Hooks{Translate: h.translate, Authenticate: h.authenticate, Admit: h.admit}
}

// translate takes the first number. Without one, a failure is not "nobody has it".
func (h *Host) translate(ctx context.Context, alternativeID string) (_ string, failure error) {
	if plain(alternativeID) != alternativeID { // it may be any octets, and a cleaned one could be someone else's
		return "", nil
	}
	for p := range h.serving(pluginv1.Directory) {
		number, err := ask(ctx, p, pluginv1.Directory, p.config.Timeout, func(ctx context.Context, in *instance) (string, error) {
			answer, err := in.Translate(ctx, &pluginv1.TranslateRequest{AlternativeId: alternativeID})
			if answer.GetNumber() != "" {
				err = roles.CheckNumber(answer.GetNumber())
			}
			return answer.GetNumber(), err
		})
		if number != "" {
			return number, nil
		}
		failure = cmp.Or(failure, err)
	}
	return "", failure
}

var credentials = map[pluginv1.AuthenticateResponse_Credential]roles.Credential{
	pluginv1.AuthenticateResponse_CREDENTIAL_UNKNOWN: roles.CredentialUnknown,
	pluginv1.AuthenticateResponse_CREDENTIAL_RIGHT:   roles.CredentialRight,
	pluginv1.AuthenticateResponse_CREDENTIAL_WRONG:   roles.CredentialWrong,
}

// authenticate stops at a failure, or a PIN that was replaced would work again whenever its plugin is down.
func (h *Host) authenticate(ctx context.Context, user state.Profile, pin string) (roles.Credential, error) {
	for p := range h.serving(pluginv1.Authenticator) {
		// A peer can send any octets. Only digits are kept out of logs, and LDAP takes an empty password for none.
		if roles.CheckPIN(pin) != nil {
			return roles.CredentialWrong, nil
		}
		credential, err := ask(ctx, p, pluginv1.Authenticator, p.config.Timeout, func(ctx context.Context, in *instance) (roles.Credential, error) {
			in.knowsPINs.Store(true)
			answer, err := in.Authenticate(ctx, &pluginv1.AuthenticateRequest{
				Number: user.Number, Name: plain(user.Name), AlternativeId: plain(user.AlternativeID), Class: plain(user.Class), Pin: pin,
			})
			credential, valid := credentials[answer.GetCredential()]
			if err == nil && !valid {
				err = errors.New("its answer is none of right, wrong and unknown")
			}
			return credential, err
		})
		if err != nil || credential != roles.CredentialUnknown {
			return credential, err
		}
	}
	return roles.CredentialUnknown, nil
}

// admit needs every policy's consent.
func (h *Host) admit(ctx context.Context, login roles.Admission) error {
	for p := range h.serving(pluginv1.LoginPolicy) {
		objection, err := ask(ctx, p, pluginv1.LoginPolicy, p.config.Timeout, func(ctx context.Context, in *instance) (string, error) {
			answer, err := in.Admit(ctx, &pluginv1.AdmitRequest{
				User: plain(login.User), Desk: plain(login.Desk), Site: login.Site,
				Option: options[login.Option], AtHome: login.AtHome, Class: plain(login.Class),
			})
			switch answer.GetDecision() {
			case pluginv1.AdmitResponse_DECISION_ALLOW:
				return "", nil
			case pluginv1.AdmitResponse_DECISION_REFUSE:
				return p.reason(in, answer.GetReason()), nil
			default:
				return "", cmp.Or(err, errors.New("its answer neither allows nor refuses"))
			}
		})
		switch {
		case objection != "":
			return errors.New(objection)
		case err != nil && !p.config.AdmitOnFailure:
			return unavailable{err}
		}
	}
	return nil
}

func (p *Plugin) reason(in *instance, given string) string {
	return fmt.Sprintf("plugin %s: %s", p.config.Name, cmp.Or(in.clean(given), "it gave no reason"))
}

// unavailable tells a failure from a refusal, so that the user is asked to try later.
type unavailable struct{ error }

func (unavailable) Unwrap() error { return qsig.ErrTemporarilyUnavailable }
