package connectors

import (
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestSettingsAreChecked(t *testing.T) {
	for want, codes := range map[string]map[Feature]string{
		`there is no feature "logon"`: {"logon": "*5"},
		"keys 0-9":                    {LogIn: "*1,"},
		"is an emergency number":      {LogIn: "112"},
		"login and logout":            {LogIn: "*12"},
		"where and login":             {Where: "*11*1"},
	} {
		err := Settings{Codes: codes, Emergency: must(roles.ParsePatterns("112"))}.Validate()
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", codes, err, want)
		}
	}
}
