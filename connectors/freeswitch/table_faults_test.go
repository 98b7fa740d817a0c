//go:build freeswitch

package freeswitch_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// No node runs, so nothing can bring a row up to date.
func TestARowFollowsItsDesksContact(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	a.editConfig(`<param name="manage-presence"`, `<param name="aggressive-nat-detection" value="true"/>
		<param name="local-network-acl" value="rfc1918.auto"/><param name="manage-presence"`)
	a.must(a.site.Restart(a.ctx))
	a.must(a.caller.Register(a.ctx))
	a.write(a.table.EntryRows(seated(anna, handset, "")[0]))
	for _, network := range []string{"udp", "tcp"} {
		for _, behindNAT := range []bool{false, true} {
			a.run(fmt.Sprintf("%s, behind NAT: %t", network, behindNAT), func(b *bench) {
				desk := b.barePhone(network, handset+"@127.0.0.1", behindNAT)
				call := b.dial(b.caller, user)
				desk.isBusy()
				want(b, "the cause", b.reaches(call, a.voicemail).Header("X-Why"), "USER_BUSY")
			})
		}
	}
}

func TestANodeKeepsTheTable(t *testing.T) {
	t.Parallel()
	a := newAdopted(t, lab.FreeSWITCHConfig{}, connectors.Settings{})
	node := &testbed.Node{Name: "the node", Dir: t.TempDir(), API: fmt.Sprint("127.0.0.1:", freePort(t))}
	config := fmt.Sprintf("site = { name = 'berlin', number = '1000', numbers = ['1XXX'] }\nstate.dir = 'data'\n"+
		"qsig.listen = '127.0.0.1:%d'\napi.listen = '%s'\n%s", freePort(t), node.API, a.site.Section(0))
	a.must(os.WriteFile(node.ConfigFile(), []byte(config), 0o600))
	start := func() {
		a.must(node.Start())
		t.Cleanup(node.Process.Kill)
		a.logs(node.Process, "msg=(ready|degraded)") // as it is with a cleared table
	}
	command := func(args ...string) string {
		t.Helper()
		output, err := node.Command(a.ctx, args...)
		a.must(err)
		return output
	}
	shows := func(text string) {
		t.Helper()
		a.must(testbed.Eventually(a.ctx, func() error {
			if shown := command("table", "show"); !strings.Contains(shown, text) {
				return fmt.Errorf("the table lacks %q:\n%s", text, shown)
			}
			return nil
		}))
	}
	const seat = "user/1001 rings user/1103"
	start()
	command("user", "add", user, "--name", "Anna", "--pin", "7391")
	command("login", user, usersDesk)
	shows(seat)
	want(a.bench, "explain shows the row", strings.Contains(command("explain", user), seat), true)

	a.phone(handset)
	shows("user/1501 is logged out")

	a.must(a.site.Restart(a.ctx))
	a.logs(node.Process, "not taking calls")
	a.must(a.caller.Register(a.ctx))
	a.must(testbed.Eventually(a.ctx, func() error {
		if a.command("eval x${hash(select/pum-table/complete@127.0.0.1)}") == "x" {
			return fmt.Errorf("the table is not complete: %s", command("table", "show"))
		}
		return nil
	}))
	node.Process.Kill()
	a.reaches(a.dial(a.caller, user), a.users)

	command("table", "clear")
	a.reaches(a.dial(a.caller, user), a.voicemail)
	start()
	command("table", "fill")
	shows(seat)
}
