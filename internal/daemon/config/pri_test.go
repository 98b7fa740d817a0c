package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheExampleWithASpan(t *testing.T) {
	t.Setenv("ARI_PASSWORD", "secret")
	c, err := Load("../../../examples/pri/pum.toml")
	if err != nil {
		t.Fatal(err)
	}
	if a := c.Asterisk[0]; !a.OnSpan("paris") || a.OnSpan("rome") || c.Peers[0].Spans[0] != 1 {
		t.Errorf("got %+v and %+v", a.Trunks, c.Peers)
	}
}

func TestMistakesWithSpans(t *testing.T) {
	const socket = "[pri]\nsocket = \"pri.sock\"\n"
	dahdi := func(name string) string {
		return fmt.Sprintf("[[asterisk]]\nname = %q\nurl = \"http://127.0.0.1\"\nusername = \"a\"\npassword = \"b\"\ntrunks = { paris = \"DAHDI/g1\" }\n", name)
	}
	for want, text := range map[string]string{
		"needs pri.socket":           "spans = [1]\n",
		"0 is not a DAHDI span":      "spans = [0]\n" + socket,
		"span 1 leads to paris":      "spans = [1, 1]\n" + socket,
		"only one of addresses":      "spans = [1]\naddresses = [\"127.0.0.1:1\"]\n" + socket,
		"needs a peer with spans":    "addresses = [\"127.0.0.1:1\"]\n" + dahdi("a"),
		"a has DAHDI trunks already": "spans = [1]\n" + socket + dahdi("a") + dahdi("b"),
	} {
		if _, err := Load(write(t, site+paris+text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
