package asterisk

import (
	"strings"
	"testing"
)

func TestValidate(t *testing.T) {
	valid := Config{URL: "https://pbx.example:8089/ari", Username: "pum", Password: "secret"}
	if err := valid.Validate(); err != nil {
		t.Fatal(err)
	}
	type names = map[string]string
	for want, spoil := range map[string]func(*Config){
		"url must look like":        func(c *Config) { c.URL = "pbx.example:8088" },
		"must not hold credentials": func(c *Config) { c.URL = "http://pum:secret@pbx.example" },
		"http://127.0.0.1:8088":     func(c *Config) { c.URL = "http://pbx.example?api_key=pum:secret" },
		"username":                  func(c *Config) { c.Username = "" },
		"password is missing":       func(c *Config) { c.Password = "" },
		`app "a,b"`:                 func(c *Config) { c.App = "a,b" },
		`endpoint "PJSIP/desk"`:     func(c *Config) { c.Endpoint = "PJSIP/desk" },
		`endpoint "SIP/{desk}"`:     func(c *Config) { c.Endpoint = "SIP/{desk}" },
		`desk "lobby"`:              func(c *Config) { c.Desks = names{"lobby": "PJSIP/a"} },
		`endpoint "PJSIP/a&b"`:      func(c *Config) { c.Desks = names{"1": "PJSIP/a&b"} },
		`trunk "a,b"`:               func(c *Config) { c.Trunks = names{"a,b": "PJSIP/a"} },
		"desk 1 and trunk paris":    func(c *Config) { c.Desks, c.Trunks = names{"1": "PJSIP/a"}, names{"paris": "PJSIP/a"} },
		`prompt "ask_pni"`:          func(c *Config) { c.Prompts = names{"ask_pni": "beep"} },
		"prompt ask_pin":            func(c *Config) { c.Prompts = names{"ask_pin": "a,b"} },
	} {
		config := valid
		spoil(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want an error with %q and no password", err, want)
		}
	}
}

func TestEndpoints(t *testing.T) {
	e := newEndpoints(Config{
		Endpoint: "PJSIP/d-{desk}-a",
		Desks:    map[string]string{"7": "PJSIP/lobby", "8": "PJSIP/d-80-a"},
		Trunks:   map[string]string{"paris": "PJSIP/d-9-a"},
	})
	for channel, want := range map[string][2]string{
		"PJSIP/d-0100-a-0000000a": {"0100", ""},
		"PJSIP/lobby-0000000a":    {"7", ""},
		"PJSIP/d-80-a-0000000a":   {"8", ""},
		"PJSIP/d-9-a-0000000a":    {"", "paris"},
		"PJSIP/d-7-a-0000000a":    {}, // desk 7 is elsewhere
		"PJSIP/d-x-a-0000000a":    {},
		"Local/d-1-a-0000000a;2":  {},
		"":                        {},
	} {
		if desk, peer := e.identify(channel); [2]string{desk, peer} != want {
			t.Errorf("%q is desk %q and peer %q, want %q", channel, desk, peer, want)
		}
	}
	for target, want := range map[string]string{"0100": "PJSIP/d-0100-a", "7": "PJSIP/lobby", "80": "", "9": "", "": ""} {
		if got, err := e.dialString(target, ""); got != want || (err != nil) != (want == "") {
			t.Errorf("desk %q is dialled as %q (%v), want %q", target, got, err, want)
		}
	}
}
