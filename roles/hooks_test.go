package roles_test

import (
	"context"
	"errors"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func (s *site) setHooks(hooks roles.Hooks) { s.configure(func(c *roles.Config) { c.Hooks = hooks }) }

func TestOutsideAuthentication(t *testing.T) {
	type finding struct {
		credential roles.Credential
		err        error
		pin        string
		want       error
		failures   int
	}
	eachOnNetwork(t, map[string]finding{
		"right":                   {roles.CredentialRight, nil, wrongPIN, nil, 0},
		"wrong":                   {roles.CredentialWrong, nil, adaPIN, qsig.ErrFailedAuthentication, 1},
		"left to the stored PIN":  {roles.CredentialUnknown, nil, adaPIN, nil, 0},
		"which may be wrong too":  {roles.CredentialUnknown, nil, wrongPIN, qsig.ErrFailedAuthentication, 1},
		"the server is not there": {roles.CredentialRight, errCut, adaPIN, qsig.ErrTemporarilyUnavailable, 0},
	}, func(_ *testing.T, n *network, f finding) {
		var asked []string
		n.berlin.setHooks(roles.Hooks{Authenticate: func(_ context.Context, user state.Profile, pin string) (roles.Credential, error) {
			asked = append(asked, user.Number, pin)
			n.berlin.save(ada, "", func(p *state.Profile) { p.Name += "." }) // which makes the update run again
			return f.credential, f.err
		}})
		n.fails(n.paris.tryLogin(allCall(roles.Who{User: ada, PIN: f.pin}, "2501")), f.want)
		n.equal("what the server was asked", asked, []string{ada, f.pin})
		n.equal("the wrong PINs", len(n.berlin.user(ada).WrongPINs), f.failures)
	})
}

func TestOutsidePolicy(t *testing.T) {
	type objection struct {
		at        string
		err, want error
	}
	eachOnNetwork(t, map[string]objection{
		"none at home":        {"berlin", nil, nil},
		"at home":             {"berlin", errors.New("not today"), qsig.ErrNotAuthorized},
		"at the visited site": {"paris", errors.New("not here"), qsig.ErrNotAuthorized},
		"it cannot tell":      {"berlin", qsig.ErrTemporarilyUnavailable, qsig.ErrTemporarilyUnavailable},
	}, func(_ *testing.T, n *network, o objection) {
		var asked []roles.Admission
		n.site(o.at).setHooks(roles.Hooks{Admit: func(_ context.Context, admission roles.Admission) error {
			asked = append(asked, admission)
			return o.err
		}})
		n.fails(n.paris.tryLogin(allCall(asAda, "2501")), o.want)
		n.equal("the admissions", asked, []roles.Admission{{User: ada, Desk: "2501", Site: "paris", Option: state.AllCall, AtHome: o.at == "berlin"}})
		n.equal("home has the session", len(n.berlin.user(ada).Sessions) == 1, o.want == nil)
	})
}

func TestOutsideDirectory(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.oslo.setHooks(roles.Hooks{Translate: func(_ context.Context, id string) (string, error) {
			if id == "fails" {
				return "", errCut
			}
			return map[string]string{"staff-7": ada, "stray": "9001"}[id], nil
		}})
		n.equal("asked by a peer", must(n.paris.Translate(t.Context(), "staff-7", "")), ada)
		n.equal("what it lacks", must(n.oslo.Translate(t.Context(), "badge-ada", "")), ada)
		n.fails(failure(n.oslo.Translate(t.Context(), "stray", "")), qsig.ErrInvalidServedUserNumber)
		n.fails(failure(n.oslo.Translate(t.Context(), "fails", "")), qsig.ErrTemporarilyUnavailable)
	})
}

func TestDirectoryEnquiries(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.fails(failure(n.paris.Translate(t.Context(), "nobody", "")), qsig.ErrInvalidServedUserNumber)
		n.fails(failure(n.paris.Translate(t.Context(), "more than twenty bytes", "")), roles.ErrInvalid)
		n.ok(n.rome.SetDirectoryEntry(t.Context(), "staff-7", ben))
		n.wien.script(stalling)
		n.equal("with one site silent", must(n.paris.Translate(t.Context(), "staff-7", "")), ben)
		n.ok(n.rome.SetDirectoryEntry(t.Context(), "staff-7", ""))
		n.fails(failure(n.paris.Translate(t.Context(), "staff-7", "")), roles.ErrNoAnswer) // the silent one may know
		n.fails(n.berlin.SetDirectoryEntry(t.Context(), "badge-ada", "2001"), roles.ErrInvalid)
	})
}

func TestDesksAreMarkedWhenTheirLampsMayChange(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		changed := make(chan string, 100)
		n.paris.WatchDesks(func(desk string) { changed <- desk })
		expectChanged := func(want ...string) {
			t.Helper()
			n.settle()
			var got []string
			for len(changed) > 0 {
				got = append(got, <-changed)
			}
			n.equal("the desks", got, want)
		}
		n.given(allCall(asAda, "2501"))
		expectChanged("2501")
		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 2))
		expectChanged("2501")
		n.ok(n.berlin.SetMessages(t.Context(), ada, qsig.Speech, 2))
		expectChanged()
		n.given(allCall(asAda, "3501"))
		expectChanged("2501")
		n.equal("who has left", must(state.Get[state.Desk](t.Context(), &n.paris.store, "2501")).Stale.Left, []string{ada})
	})
}
