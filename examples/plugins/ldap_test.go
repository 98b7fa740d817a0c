package plugins

import (
	"maps"
	"path/filepath"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func (s slapd) plugin(changes settings) pluginhost.Config {
	all := settings{
		"url": s.plain, "bind_dn": "cn=pum-sidecar,dc=example,dc=org", "bind_password": bindPassword,
		"base_dn": "ou=people,dc=example,dc=org", "pin_dn": "cn=pin,{dn}",
	}
	maps.Copy(all, changes)
	return pluginhost.Config{Name: "ldap", Serves: []string{"directory", "authenticator"}, Settings: all}
}

func TestLDAPDirectory(t *testing.T) {
	translate := host(t, startSlapd(t).plugin(nil)).Hooks().Translate
	for id, want := range map[string]string{"880042": "1001", "880046": "", "999": "", "*": "", "880042)(uid=*": ""} {
		if got, err := translate(t.Context(), id); got != want || err != nil {
			t.Errorf("%s is %q, %v; want %q", id, got, err, want)
		}
	}
	for id, want := range map[string]string{"880044": "several entries have the same employeeNumber", "880045": "more than one telephoneNumber"} {
		_, err := translate(t.Context(), id)
		wantError(t, err, want)
	}
}

func TestLDAPAuthenticator(t *testing.T) {
	server := startSlapd(t)
	for name, test := range map[string]struct {
		changes  settings
		pin      string
		stranger roles.Credential
	}{
		"bind":     {nil, "5082", roles.CredentialWrong},
		"compare":  {settings{"pin_dn": "", "pin_attribute": "carLicense", "unknown_users": "stored_pin"}, "6204", roles.CredentialUnknown},
		"ldaps":    {settings{"url": server.secure, "ca_file": server.caFile}, "5082", roles.CredentialWrong},
		"StartTLS": {settings{"ca_file": server.caFile}, "5082", roles.CredentialWrong},
		"failover": {settings{"url": "ldap://" + freeAddress(t) + " " + server.plain}, "5082", roles.CredentialWrong},
	} {
		t.Run(name, func(t *testing.T) {
			authenticate := host(t, server.plugin(test.changes)).Hooks().Authenticate
			for try, want := range map[[2]string]roles.Credential{
				{"1001", test.pin}: roles.CredentialRight, {"1001", "1111"}: roles.CredentialWrong,
				{"1002", test.pin}: roles.CredentialWrong, {"1009", test.pin}: test.stranger,
			} {
				if got, err := authenticate(t.Context(), state.Profile{Number: try[0]}, try[1]); got != want || err != nil {
					t.Errorf("%v: got %v, %v; want %v", try, got, err, want)
				}
			}
			_, err := authenticate(t.Context(), state.Profile{Number: "1003"}, test.pin)
			wantError(t, err, "several entries have the same telephoneNumber")
		})
	}
}

func TestLDAPTroubleShowsAndLetsNobodyIn(t *testing.T) {
	server, otherCA := startSlapd(t), filepath.Join(certify(t), "ca.crt")
	for why, changes := range map[string]settings{
		"Invalid Credentials":      {"bind_password": "wrong"},
		"No Such Object":           {"base_dn": "ou=nobody,dc=example,dc=org"},
		"connection refused":       {"url": "ldap://" + freeAddress(t)},
		"TLS handshake failed":     {"ca_file": otherCA},
		"failed to verify":         {"ca_file": otherCA, "url": server.secure},
		"url must be":              {"url": "127.0.0.1"},
		"go together":              {"bind_password": ""},
		"pin_dn must contain {dn}": {"pin_dn": "cn=pin"},
		"filter:":                  {"filter": "objectClass=person"},
		"does not serve":           {"pin_dn": ""},
	} {
		t.Run(why, func(t *testing.T) {
			h := host(t, server.plugin(changes))
			h.untilDown(why)
			_, err := h.Hooks().Authenticate(t.Context(), state.Profile{Number: "1001"}, "5082")
			wantError(t, err, why)
		})
	}
}

func TestLDAPPassesOverASilentServer(t *testing.T) {
	silent, sound := startSlapd(t), startSlapd(t)
	must(t, silent.Freeze(bounded(t)))
	config := sound.plugin(settings{"url": silent.secure + " " + silent.plain + " " + sound.plain})
	config.Timeout = 1500 * time.Millisecond
	host(t, config).until(func(status pluginhost.Status) bool { return status.Up })
}
