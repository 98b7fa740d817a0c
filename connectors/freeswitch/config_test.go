package freeswitch

import (
	"encoding/xml"
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func validConfig() Config {
	return Config{
		Password: "secret", Domain: "example.com", DeskUser: "phone-{desk}", Desks: map[string]string{"1599": "reception", "1598": "phone-1"},
		Trunks: map[string]Trunk{"paris": {"paris", []string{"192.0.2.0/28", "[2001:db8::1]:5080"}}, "rome": {"rome", []string{"198.51.100.1:5080"}}},
	}
}

func TestValidate(t *testing.T) {
	if err := validConfig().Validate(); err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(*Config){
		"address must look like":    func(c *Config) { c.Address = "user:secret@host:8021" },
		"password is missing":       func(c *Config) { c.Password = "" },
		"password must not hold":    func(c *Config) { c.Password = "secret\n" },
		`domain "${domain}"`:        func(c *Config) { c.Domain = "${domain}" },
		`desk_user "phone"`:         func(c *Config) { c.DeskUser = "phone" },
		`voicemail_profile "a b"`:   func(c *Config) { c.VoicemailProfile = "a b" },
		`desk "x" is not a number`:  func(c *Config) { c.Desks["x"] = "x" },
		`"a,b" is not the id`:       func(c *Config) { c.Desks["1"] = "a,b" },
		"have the same user":        func(c *Config) { c.Desks["1"] = "reception" },
		`gateway "a/b"`:             func(c *Config) { c.Trunks["oslo"] = Trunk{"a/b", []string{"203.0.113.1"}} },
		"sources must list":         func(c *Config) { c.Trunks["oslo"] = Trunk{Gateway: "oslo"} },
		`source "oslo.example.com"`: func(c *Config) { c.Trunks["oslo"] = Trunk{"oslo", []string{"oslo.example.com"}} },
		"every caller a peer":       func(c *Config) { c.Trunks["oslo"] = Trunk{"oslo", []string{"0.0.0.0/0"}} },
		"overlaps one of oslo":      func(c *Config) { c.Trunks["oslo"] = Trunk{"oslo", []string{"198.51.100.1"}} },
		`prompt "hello" is not one`: func(c *Config) { c.Prompts = map[string]string{"hello": "a.wav"} },
		`goodbye: "say:hello" must`: func(c *Config) { c.Prompts = map[string]string{"goodbye": "say:hello"} },
	} {
		config := validConfig()
		spoil(&config)
		if err := config.Validate(); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEveryPromptHasASound(t *testing.T) {
	for _, prompt := range connectors.Prompts() {
		if !syntax.IsSounds(stockSounds[prompt]) {
			t.Errorf("%s has the sound %q", prompt, stockSounds[prompt])
		}
	}
	sound, _ := (Config{}).sound(connectors.Spelled("+0*#"), "")
	if !strings.Contains(sound, "//digits/0.wav!digits/star.wav!digits/pound.wav!") {
		t.Errorf("a number is read as %s", sound)
	}
}

func TestIdentify(t *testing.T) {
	d := newDirectory(validConfig())
	for _, c := range []struct {
		account string
		channel esl.Event
		want    string // desk/peer
	}{
		{"phone-0101@Example.com", nil, "0101/"},
		{"reception@example.com", nil, "1599/"},
		{"phone-1@example.com", nil, "1598/"},
		{"phone-1599@example.com", nil, "/"},
		{"1101@example.com", nil, "/"},
		{"phone-1101@other.example.com", nil, "/"},
		{"phone-1101@example.com", esl.Event{"variable_sip_authorized": ""}, "/"},
		{"phone-1101@example.com", esl.Event{"Caller-Source": "mod_loopback"}, "/"},
		{"phone-1101@example.com", esl.Event{"variable_sip_network_ip": "192.0.2.15"}, "/paris"},
		{"@", esl.Event{"variable_sip_network_ip": "192.0.2.16", "variable_sip_gateway": "paris"}, "/"},
		{"@", esl.Event{"variable_sip_network_ip": "192.0.2.1", "Call-Direction": "outbound"}, "/"},
		{"@", esl.Event{"variable_sip_network_ip": "2001:db8::1"}, "/paris"},
		{"@", esl.Event{"variable_sip_network_ip": "198.51.100.1"}, "/rome"},
		{"@", esl.Event{"variable_sip_network_ip": "198.51.100.1", "variable_sip_network_port": "5060"}, "/"},
	} {
		channel := esl.Event{
			"Call-Direction": "inbound", "Caller-Source": "mod_sofia", "variable_sip_authorized": "true",
			"variable_sip_network_ip": "203.0.113.1", "variable_sip_network_port": "5080",
		}
		maps.Copy(channel, c.channel)
		if number, peer := d.identify(channel, c.account); number+"/"+peer != c.want {
			t.Errorf("%s with %v is %s/%s, want %s", c.account, c.channel, number, peer, c.want)
		}
	}
	if account, err := d.accountOf("1"); err == nil {
		t.Errorf("desk 1 would ring %s, which is desk 1598", account)
	}
}

func TestRenderDialplan(t *testing.T) {
	if text, err := RenderDialplan(connectors.Settings{}); err != nil || text != Dialplan {
		t.Errorf("pum.xml is not what the default settings give (%v)", err)
	}
	if err := xml.Unmarshal([]byte(Dialplan), new(struct{})); err != nil {
		t.Error(err)
	}
	if _, err := RenderDialplan(connectors.Settings{Codes: map[connectors.Feature]string{connectors.LogIn: `"/>`}}); err == nil {
		t.Error("a code that is no number was accepted")
	}

	patterns, err := roles.ParsePatterns("_1-1[02]", "9x!", "+[1-3*]N.", "#Z")
	if err != nil {
		t.Fatal(err)
	}
	expression := regexp.MustCompile("^(?:" + patternChoices(patterns) + ")$")
	var try func(number string)
	try = func(number string) {
		if expression.MatchString(number) != patterns.Match(number) {
			t.Fatalf("%v and %v disagree on %s", expression, patterns, number)
		}
		for _, key := range "0123456789+*#" {
			if len(number) < 4 {
				try(number + string(key))
			}
		}
	}
	try("")
}
