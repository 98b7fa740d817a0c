//go:build freeswitch

package freeswitch_test

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// officeRules are a PBX's own. The user's rule ends at the voicemail phone, and 7000 shows what a caller may do.
const officeRules = `
<extension><condition field="destination_number" expression="^(1001|1002)$">
  <action application="set" data="continue_on_fail=true"/>
  <action application="bridge" data="user/$1@127.0.0.1"/>
  <action application="bridge" data="{sip_h_X-Why=${originate_disposition}}${sofia_contact(lab/voicemail@127.0.0.1)}"/>
</condition></extension>
<extension><condition field="destination_number" expression="^1600$">
  <action application="bridge" data="${group_call(sales@127.0.0.1)}"/>
</condition></extension>
<extension><condition field="destination_number" expression="^9(\d{3})$">
  <action application="transfer" data="$1"/>
</condition></extension>
<extension><condition field="destination_number" expression="^(7000|911)$">
  <action application="log" data="INFO a call from ${caller_id_name}"/>
  <action application="set" data="sip_h_X-Rights=${pum_class}/${pum_logged_out}/${toll_allow}/${accountcode}/${user_name}"/>
  <action application="set" data="sip_h_X-Numbers=${caller_id_number}/${outbound_caller_id_number}/${emergency_caller_id_number}"/>
  <action application="bridge" data="${sofia_contact(lab/carrier@127.0.0.1)}"/>
</condition></extension>`

// An adopted bench has a table, and the two pieces that read it.
type adopted struct {
	*bench
	table     connectors.Table
	voicemail *lab.Phone
}

func newAdopted(t *testing.T, config lab.FreeSWITCHConfig, settings connectors.Settings) *adopted {
	t.Helper()
	config.After += officeRules
	a := &adopted{bench: newBench(t, config)}
	dialplan, err := freeswitch.RenderTableDialplan(settings, a.site.Connector)
	a.must(err)
	a.must(os.WriteFile(filepath.Join(a.site.Dir, "conf", "pum.xml"), []byte(dialplan), 0o600))
	const contact = "*/${dialed_user}@${dialed_domain}"
	a.editConfig("${sofia_contact("+contact+")}", freeswitch.ContactForm(contact))
	a.editConfig(`<user id="1001"/>`, `<user id="1002"/><user id="1001"><variables>
		<variable name="accountcode" value="anna"/>
		<variable name="outbound_caller_id_number" value="0301001"/>
		<variable name="emergency_caller_id_number" value="0300001"/>
		</variables></user>`)
	a.editConfig(`<user id="1101"><variables>`, `<user id="1101"><variables>
		<variable name="toll_allow" value="local,domestic"/>
		<variable name="accountcode" value="desk"/>
		<variable name="outbound_caller_id_number" value="0301101"/>`)
	a.editConfig("</users>", `</users></group><group name="sales"><users>
		<user id="1001" type="pointer"/><user id="1102" type="pointer"/></users></group></groups>`)
	a.editConfig("<users>", `<groups><group name="default"><users>`)
	a.command("reloadxml")
	a.command("load mod_loopback")
	a.table, err = freeswitch.NewTable(a.site.Connector)
	a.must(err)
	a.voicemail = a.phone("voicemail")
	return a
}

// with is a subtest that has these entries in the table, and nothing else.
func (a *adopted) with(name string, entries []connectors.Entry, test func(*adopted)) {
	a.run(name, func(b *bench) {
		sub := *a
		sub.bench = b
		keys, err := a.table.Keys(b.ctx)
		b.must(err)
		rows := connectors.Rows{}
		for _, key := range keys {
			rows[key] = ""
		}
		maps.Copy(rows, a.table.SummaryRows(connectors.Summary{Complete: true}))
		for _, entry := range entries {
			maps.Copy(rows, a.table.EntryRows(entry))
		}
		sub.write(rows)
		test(&sub)
	})
}

func (a *adopted) write(rows connectors.Rows) {
	a.Helper()
	turn, err := a.table.Write(a.ctx, "", rows)
	if errors.Is(err, connectors.ErrOvertaken) {
		_, err = a.table.Write(a.ctx, turn, rows)
	}
	a.must(err)
}

// sees returns what the PBX's own rules know of a caller.
func (a *adopted) sees(from *lab.Phone, number string) (rights, numbers string, caller lab.Party) {
	a.Helper()
	invite := a.reaches(a.dial(from, number), a.carrier)
	return invite.Header("X-Rights"), invite.Header("X-Numbers"), invite.From
}

// connects answers a call, and returns once FreeSWITCH has joined its legs.
func (a *adopted) connects(call, received *lab.Call) {
	a.Helper()
	a.must(received.Answer())
	a.must(call.WaitAnswer(a.ctx))
	a.must(testbed.Eventually(a.ctx, func() error {
		if count := a.command("show bridged_calls"); !strings.HasSuffix(count, "\n1 total.") {
			return fmt.Errorf("bridged calls: %s", count)
		}
		return nil
	}))
}

// seated are the entries of a user who is logged in at a desk.
func seated(who connectors.Party, desk, class string) []connectors.Entry {
	to := connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: desk, User: who}
	return []connectors.Entry{
		{Number: who.Number, To: &connectors.Ruling{Verdict: to}, Class: class},
		{
			Number: desk, From: &connectors.Ruling{Verdict: connectors.Verdict{Caller: who, Class: class}},
			Idle: &connectors.Ruling{Verdict: connectors.Verdict{LoggedOut: true}},
		},
	}
}
