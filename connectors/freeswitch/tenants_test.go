//go:build freeswitch

package freeswitch_test

import (
	"context"
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// releasedHook is pum.xml as the first release wrote it.
//
//go:embed testdata/released.xml
var releasedHook string

const otherDomain = "other.example"

// otherTenantsRules stand behind the hook, in the context that both tenants share.
const otherTenantsRules = `<extension><condition field="${domain_name}" expression="^other\.example$"/>
<condition field="destination_number" expression="^(\d+)$">
  <action application="bridge" data="user/$1@other.example"/>
  <anti-action application="respond" data="484"/>
</condition></extension>`

// addTenant gives the switch a second domain with the same extensions.
func (b *bench) addTenant(contact string) freeswitch.Config {
	b.Helper()
	b.editConfig("</domain>", `</domain><domain name="other.example">
		<params><param name="dial-string" value="`+contact+`"/></params>
		<users><user id="1001"/><user id="1101"/><user id="1103"/></users></domain>`)
	b.command("reloadxml")
	config := b.site.Connector
	config.Domain = otherDomain
	return config
}

const dialledContact = "*/${dialed_user}@${dialed_domain}"

func TestTheReleasedHookLeavesOtherTenantsAlone(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{Hook: releasedHook, After: otherTenantsRules})
	other := b.addTenant("${sofia_contact(" + dialledContact + ")}")
	ours := always(toTheUsersDesk)
	ours.converse = func(ctx context.Context, line connectors.Line) int {
		if keys, _ := line.Collect(ctx, connectors.AskNumber); keys != "1001" {
			return 21
		}
		return 16
	}
	b.start(ours)
	caller := b.barePhone("udp", "1101@"+otherDomain, false)

	b.run("one that has no site", func(b *bench) {
		own := b.barePhone("udp", "1001@"+otherDomain, false)
		caller.dials(user)
		own.isBusy()
		caller.dials("*11")
		caller.await("SIP/2.0 484")
		b.wasAsked(ours)
	})
	b.run("one that has its own", func(b *bench) {
		theirs := always(toTheUsersDesk)
		b.must(testbed.Eventually(b.ctx, b.launch(other, theirs).Ready))
		desk := b.barePhone("udp", "1103@"+otherDomain, false)
		caller.dials(user)
		desk.isBusy()
		b.wasAsked(ours)
	})
	b.run("the site's own calls", func(b *bench) {
		b.reaches(b.dial(b.caller, user), b.users)
		b.ends(b.keysIn("1001#"), 16)
	})
}

func TestTwoTenantsHaveATableEach(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{
		After: `<X-PRE-PROCESS cmd="include" data="other-*.xml"/>` + "\n" + otherTenantsRules,
	}, connectors.Settings{})
	config := a.addTenant(freeswitch.ContactForm(dialledContact))
	dialplan, err := freeswitch.RenderTableDialplan(connectors.Settings{}, config)
	a.must(err)
	a.must(os.WriteFile(filepath.Join(a.site.Dir, "conf", "other-tenant.xml"), []byte(dialplan), 0o600))
	a.command("reloadxml")
	other := *a
	other.table, err = freeswitch.NewTable(config)
	a.must(err)
	caller := a.barePhone("udp", "1101@"+otherDomain, false)
	own, desk := a.barePhone("udp", "1001@"+otherDomain, false), a.barePhone("udp", "1103@"+otherDomain, false)

	a.with("one's rows mean nothing to the other", seated(anna, callerDesk, ""), func(a *adopted) {
		caller.dials(user)
		want(a.bench, "the caller is the desk", strings.Contains(own.isBusy(), "sip:1101@"), true)
		keys, err := other.table.Keys(a.ctx)
		a.must(err)
		want(a.bench, "the other's rows", len(keys), 0)
		phones, err := other.table.Phones(a.ctx)
		a.must(err)
		want(a.bench, "the other's phones", strings.Join(phones, " "), "1001 1101 1103")
	})
	a.with("each follows its own", seated(anna, ordinaryDesk, ""), func(a *adopted) {
		other.write(other.table.EntryRows(seated(anna, usersDesk, "")[0]))
		caller.dials(user)
		desk.isBusy()
		a.must(other.table.Clear(a.ctx))
		a.reaches(a.dial(a.caller, user), a.ordinary)
	})
	a.with("a code goes to its own site", nil, func(a *adopted) {
		ours, theirs := &script{}, &script{converse: func(context.Context, connectors.Line) int { return 16 }}
		a.start(ours)
		a.must(testbed.Eventually(a.ctx, a.launch(config, theirs).Ready))
		caller.dials("*11")
		caller.await("SIP/2.0 200")
		a.command("hupall")
		a.wasAsked(ours)
	})
}
