package asterisk

import (
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestValidate(t *testing.T) {
	valid := Config{URL: "https://pbx.example:8089/ari", Username: "pum", Password: "hunter2"}
	if err := valid.Validate(); err != nil {
		t.Fatal(err)
	}
	type names = map[string]string
	for want, spoil := range map[string]func(*Config){
		"url must look like":        func(c *Config) { c.URL = "pbx.example:8088" },
		"must not hold credentials": func(c *Config) { c.URL = "http://pum:hunter2@pbx.example" },
		"http://127.0.0.1:8088":     func(c *Config) { c.URL = "http://pbx.example?api_key=pum:hunter2" },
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
		"must look like DAHDI/g1":   func(c *Config) { c.Trunks = names{"paris": "DAHDI/g1/2"} },
		`mailbox "1@default"`:       func(c *Config) { c.Mailbox = "1@default" },
		"for the desks' lamps":      func(c *Config) { c.Mailbox = "{user}@pum" },
		"16 to 128":                 func(c *Config) { c.HookSecret = "hunter2" },
		"prompt ask_pin":            func(c *Config) { c.Prompts = names{"ask_pin": "a,b"} },
	} {
		config := valid
		spoil(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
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
		if got, err := e.dialString(target, "", ""); got != want || (err != nil) != (want == "") {
			t.Errorf("desk %q is dialled as %q (%v), want %q", target, got, err, want)
		}
	}
}

func TestSpansAreDialledWithTheirToken(t *testing.T) {
	c := &Connector{endpoints: newEndpoints(Config{Trunks: map[string]string{"paris": "DAHDI/g1", "rome": "DAHDI/g1"}}.withDefaults())}
	for token, want := range map[string]string{"": "DAHDI/g1/2001", "*12#": "DAHDI/g1/2001/K(*12#)"} {
		got, err := c.endpoints.directions(connectors.Verdict{
			Way: connectors.WayPeer, Target: "2001", Peer: "rome", Token: token,
			APDUs: []qsig.APDU{{Component: qsig.Invoke, Opcode: qsig.PumiInform.Code()}},
		})
		if got.dial != want || got.facility != "" || err != nil {
			t.Errorf("got %+v, %v; want %s and no header", got, err, want)
		}
	}
	if number, peer := c.endpoints.identify("DAHDI/g1-1"); number+peer != "" {
		t.Errorf("a channel's name made it %s%s's", number, peer)
	}
}

func TestDefaultsRenderTheShippedDialplan(t *testing.T) {
	if got, err := RenderDialplan(connectors.Settings{}); got != Dialplan || err != nil {
		t.Errorf("pum.conf differs from the default codes (%v):\n%.1500s", err, got)
	}
	if _, err := RenderDialplan(connectors.Settings{Codes: map[connectors.Feature]string{connectors.LogIn: "1,1,System(x)"}}); err == nil {
		t.Error("a code that is not keys was rendered")
	}
}

func TestSlowVersionsAreAdvised(t *testing.T) {
	for version, want := range map[string]connectors.Severity{
		"13.38.3": connectors.Failure, "16.28.0~dfsg": connectors.Warning, "certified/18.9-cert4": connectors.Warning, "18.25.0": connectors.Fine,
		"19.8.1": connectors.Warning, "20.9.3": connectors.Warning, "21.5.0": connectors.Fine, "22.0.0": connectors.Fine, "GIT-master-abc": connectors.Fine,
	} {
		if got := diagnoseVersion(version, false); got.Severity != want {
			t.Errorf("%s: got %+v, want %s", version, got, want)
		}
	}
	if got := diagnoseVersion("16.28.0", true); got.Severity != connectors.Fine {
		t.Errorf("with the HTTP hook: got %+v", got)
	}
}
