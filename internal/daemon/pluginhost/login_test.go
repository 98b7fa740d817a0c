package pluginhost

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestDirectory(t *testing.T) {
	b := start(t, puppet("staff", "directory")).site("Ada", "")
	for id, want := range map[string]error{
		"badge=1001":     nil,
		"stranger":       qsig.ErrInvalidServedUserNumber,
		"badge=9001":     qsig.ErrInvalidServedUserNumber,
		"\xffbadge=1001": qsig.ErrInvalidServedUserNumber,
		"badge=1001,x":   qsig.ErrTemporarilyUnavailable,
		"flood":          qsig.ErrTemporarilyUnavailable,
		"fail":           qsig.ErrTemporarilyUnavailable,
	} {
		if err := b.logIn(roles.Who{AlternativeID: id, PIN: "7391"}, "1101"); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", id, err, want)
		}
	}
	b.untilLogged("plugin call failed")
	_, err := b.translate(t.Context(), "flood")
	wantError(t, err, "larger than max")
}

func TestAuthenticatorReplacesTheStoredPIN(t *testing.T) {
	r := start(t, puppet("knows-nobody", "authenticator"), puppet("staff", "authenticator").with("pin", "5082"))
	r.until("both up", func() bool { return r.Status()[1].Up })
	b := r.site("Ada", "")
	wantCode(t, b.logIn(byPIN("7391"), "1101"), qsig.ErrFailedAuthentication)
	wantCode(t, b.logIn(byPIN("5082"), "1101"), nil)

	r.Use(r.plugins[:1], nil)
	wantCode(t, b.logIn(byPIN("5082"), "1101"), qsig.ErrFailedAuthentication)
	wantCode(t, b.logIn(byPIN("7391"), "1101"), nil)
}

func TestAFailedAuthenticatorRefusesAndLocksNobody(t *testing.T) {
	for name, config := range map[string]Config{
		"fail":     puppet("staff", "authenticator").with("pin", "7391"),
		"panic":    puppet("staff", "authenticator"),
		"crash":    puppet("staff", "authenticator"),
		"nonsense": puppet("staff", "authenticator").as("bare-v1"),
	} {
		t.Run(name, func(t *testing.T) {
			b := start(t, config).site(name, "")
			for range 6 {
				wantCode(t, b.logIn(byPIN("7391"), "1101"), qsig.ErrTemporarilyUnavailable)
			}
			b.Use(nil, nil)
			wantCode(t, b.logIn(byPIN("7391"), "1101"), nil)
		})
	}
}

func TestOnlyDigitsReachAnAuthenticator(t *testing.T) {
	r := start(t, puppet("staff", "authenticator"))
	for _, pin := range []string{"", "hunter", "12\xff"} {
		if got, err := r.authenticate(t.Context(), state.Profile{}, pin); got != roles.CredentialWrong || r.status().Calls != 0 {
			t.Errorf("%q: got %v, %v", pin, got, err)
		}
	}
}

func TestNeitherPINNorSecretIsLogged(t *testing.T) {
	const pin, token = "73915082", "open sesame"
	config := puppet("staff", "authenticator")
	config.Secrets = map[string]string{"token": token}
	b := start(t, config).site("blab", "")
	wantError(t, b.logIn(byPIN(pin), "1101"), "error: # [secret]")
	for _, line := range []string{"stdout: # [secret]", "stderr: # [secret]", "INFO log pin=#"} {
		b.untilLogged(line)
	}
	b.stop()
	if log := b.logged(); strings.Contains(log, pin) || strings.Contains(log, token) {
		t.Errorf("the log has a secret:\n%s", log)
	}
}

func TestOutputIsLoggedInWholeBoundedLines(t *testing.T) {
	r := prepare(t)
	out := newOutput(slog.New(slog.NewTextHandler(r, nil)), newCensor(map[string]string{"a": "key", "b": "keyhole\nlid"}))
	for _, piece := range []string{"a keyh", "ole\r\n\x1b[2Jthe lid\n", strings.Repeat("x", 1<<20), "\n", strings.Repeat("y\n", 100*lineBurst), "end"} {
		if _, err := out.Write([]byte(piece)); err != nil {
			t.Fatal(err)
		}
	}
	out.flush()
	for _, want := range []string{`line="a [secret]"`, `line="[2Jthe [secret]"`, "=" + strings.Repeat("x", maxText) + "\n", "too fast to log"} {
		if !strings.Contains(r.logged(), want) {
			t.Errorf("the log lacks %q", want)
		}
	}
}

func TestLoginPolicy(t *testing.T) {
	lenient := puppet("rules", "login_policy")
	lenient.AdmitOnFailure = true
	for name, test := range map[string]struct {
		config Config
		class  string
		want   error
		text   string
	}{
		"allows": {config: puppet("rules", "login_policy")},
		"refuses": {puppet("rules", "login_policy"), "barred", qsig.ErrNotAuthorized,
			"plugin rules: not {User:1001 Desk:1101 Site:berlin Option:allcall AtHome:true Class:barred}"},
		"fails":             {puppet("rules", "login_policy"), "fail", qsig.ErrTemporarilyUnavailable, "the database is away"},
		"talks nonsense":    {puppet("rules", "login_policy").as("bare-v1"), "", qsig.ErrTemporarilyUnavailable, "neither allows nor refuses"},
		"may fail":          {config: lenient, class: "crash"},
		"may fail, refuses": {lenient, "barred", qsig.ErrNotAuthorized, "plugin rules: not"},
	} {
		t.Run(name, func(t *testing.T) {
			err := start(t, test.config).site("Ada", test.class).logIn(byPIN("7391"), "1101")
			if wantCode(t, err, test.want); test.want != nil {
				wantError(t, err, test.text)
			}
		})
	}
}
