package faults

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// Two nodes each serve two Asterisks, and the desk registers at both. The store is a Cluster.
func TestASiteOutlivesOneOfItsSwitches(t *testing.T) {
	r, dir := &rig{T: t}, t.TempDir()
	state := fmt.Sprintf("redis = %q\nredis_replicas = 1", redislab.StartCluster(t, "berlin").URL)
	network, err := testbed.Start(r.soon(), testbed.Config{
		Dir: dir, Size: 2, Sites: []testbed.SiteConfig{{Name: "berlin", Kind: asterisk, Nodes: 2, State: state}},
	})
	r.must(err)
	t.Cleanup(network.Stop)
	first := r.newSite(network.Sites[0], network.Sites[0].Desk(2))
	user, desk := first.User(1), first.Desk(1)

	spare, err := asterisk.StartPBX(r.soon(), lab.PBXConfig{
		Name: "spare", Dir: filepath.Join(dir, "spare"), Desks: []string{desk, first.caller.User},
		Users: []string{user}, Nodes: []string{first.Nodes[0].API, first.Nodes[1].API},
	})
	r.must(err)
	t.Cleanup(spare.Stop)
	for i, node := range first.Nodes {
		text, err := os.ReadFile(node.ConfigFile())
		r.must(err)
		section := strings.Replace(spare.Section(i), "\n", "\nname = \"spare\"\n", 1)
		r.must(os.WriteFile(node.ConfigFile(), append(text, section...), 0o600))
		r.must(node.Process.Stop(r.soon()))
		r.must(node.Start())
	}
	r.must(network.WaitReady(r.soon()))
	second := r.newSite(&testbed.Site{PBX: spare, Nodes: first.Nodes}, first.caller.User)
	phones := map[*site]*lab.Phone{first: r.plugIn(first, desk), second: r.plugIn(second, desk)}
	reach := func(through *site) {
		r.must(testbed.Eventually(r.soon(), func() error {
			_, err := letRing(r.soon(), through.caller, user, phones[through])
			return err
		}))
	}

	r.berlin = first
	r.must(first.call(r.soon(), "POST /v1/users", api.NewUser{Number: user, UserEdit: api.UserEdit{PIN: new(pin)}}, nil))
	r.must(r.logIn(r.soon(), user, desk))
	r.must(first.PBX.SetMailbox(r.soon(), user, 2))
	r.must(spare.SetMailbox(r.soon(), user, 2))
	for through, phone := range phones {
		reach(through)
		r.must(phone.WaitLamp(r.soon(), 2))
	}

	first.PBX.Running().Kill()
	first.Nodes[0].Process.Kill()
	r.must(first.Nodes[1].WaitStatus(r.soon(), "degraded"))
	reach(second)
}
