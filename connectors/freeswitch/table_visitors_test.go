//go:build freeswitch

package freeswitch_test

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// visitorRules show what the PBX makes of a call. 55 is a speed dial.
const visitorRules = `
<extension><condition field="destination_number" expression="^55$">
  <action application="transfer" data="0301"/>
</condition></extension>
<extension><condition field="destination_number" expression="^(0\d+|11\d|701|1118|\*\d+)$">
  <action application="set" data="sip_h_X-Seen=${destination_number}/${pum_class}/${default_language}"/>
  <action application="bridge" data="${sofia_contact(lab/carrier@127.0.0.1)}"/>
</condition></extension>`

func TestTheCallsThatAVisitorMakes(t *testing.T) {
	t.Parallel()
	list := func(texts ...string) roles.Patterns {
		patterns, err := roles.ParsePatterns(texts...)
		if err != nil {
			t.Fatal(err)
		}
		return patterns
	}
	a := newAdopted(t, lab.FreeSWITCHConfig{After: visitorRules}, connectors.Settings{Emergency: list("112", "911")})
	a.site.Connector.Languages = map[string]string{"fr": "fr/ca/june"}
	var err error
	a.table, err = freeswitch.NewTable(a.site.Connector)
	a.must(err)
	zoe := connectors.Party{Number: "2500", Name: "Zoe"}
	visiting := func(out roles.CallOut, language string) []connectors.Entry {
		caller := connectors.Verdict{Caller: zoe, Class: "staff", Language: language}
		return []connectors.Entry{
			{Number: callerDesk, From: &connectors.Ruling{Verdict: caller}, Visitor: out},
			{Number: "1000", Numbers: &roles.VisitorNumbers{
				Own: list("1XXX"), Emergency: list("11[08]", "1118"), Personal: list("*97"),
				Network: list("2XXX", "0555"), Outside: list("0X."), Rescue: []string{"112", "911"},
			}},
		}
	}
	calls := func(a *adopted, number, wantCaller, wantSeen string) {
		a.Helper()
		invite := a.reaches(a.dial(a.caller, number), a.carrier)
		want(a.bench, "the caller of "+number, invite.From.Number, wantCaller)
		want(a.bench, "what the dialplan sees", invite.Header("X-Seen"), wantSeen)
	}

	a.with("are theirs within the network", visiting(roles.CallOutAsDesk, "fr"), func(a *adopted) {
		for _, number := range []string{"1118", "0555", "701", "*8"} {
			calls(a, number, zoe.Number, number+"/staff/fr")
		}
	})
	a.with("show the desk outside, also by a speed dial", visiting(roles.CallOutAsDesk, "xx"), func(a *adopted) {
		calls(a, "0301", callerDesk, "0301/staff/")
		calls(a, "55", callerDesk, "0301/staff/")
	})
	a.with("unless the dialplan knows better", visiting(roles.CallOutAsUser, ""), func(a *adopted) {
		calls(a, "0301", zoe.Number, "0301/staff/")
	})
	a.with("with no node to send them home", visiting(roles.CallOutAtHome, ""), func(a *adopted) {
		calls(a, "0301", callerDesk, "0301/staff/")
		a.ends(a.dial(a.caller, "*97"), 41)
	})
	a.with("are not sorted for one of the site's own users", visiting("", ""), func(a *adopted) {
		calls(a, "118", zoe.Number, "118/staff/")
		calls(a, "0301", zoe.Number, "0301/staff/")
	})
	a.with("reach this site's emergency number", visiting(roles.CallOutAtHome, ""), func(a *adopted) {
		calls(a, "118", callerDesk, "112//")
		mark := a.command("hash select/pum-emergency/" + callerDesk + "@127.0.0.1")
		want(a.bench, "the desk keeps its calls for an hour", mark != "", true)
	})
}

func TestAPromptComesInAnotherVoiceIfThatHasIt(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	b.site.Connector.Languages = map[string]string{"fr": "fr/ca/june"}
	voice := filepath.Join(b.command("global_getvar sounds_dir"), "fr/ca/june")
	b.must(lab.WriteSound(filepath.Join(voice, "lab/8000/logged_in.wav"), 1))
	n := b.launch(b.site.Connector, &script{converse: func(ctx context.Context, line connectors.Line) int {
		line.(connectors.Speaker).SpeakIn("fr")
		_ = line.Say(ctx, connectors.LoggedIn, connectors.Goodbye) // the log shows how that went
		return 16
	}})
	b.must(testbed.Eventually(b.ctx, n.Ready))
	mark := b.site.Mark()
	b.ends(b.dial(b.caller, "*11"), 16)
	for _, played := range []string{voice + "/lab/logged_in.wav!", "lab/goodbye.wav!"} {
		_, err := b.site.Running().WaitLine(b.ctx, mark, `loop_playback\(\+1 file_string://`+played)
		b.must(err)
	}
}
