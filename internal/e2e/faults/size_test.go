//go:build faults

package faults

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// At the default pace, this is the largest site for which agreement is promised in time.
const largestSite = 4000

// All of berlin's users are in paris, and one has logged out since the backup.
func TestTheAuditOfTheLargestSiteEndsInTime(t *testing.T) {
	r, dir := &rig{T: t}, t.TempDir()
	address := func() string {
		free, err := lab.FreeAddress()
		r.must(err)
		return free
	}
	nodes := []*testbed.Node{{Name: "berlin", QSIG: address()}, {Name: "paris", QSIG: address()}}
	plan := func(i int) string {
		return fmt.Sprintf(`name = %q, number = "%d0000", numbers = ["%[2]dXXXX"]`, nodes[i].Name, i+1)
	}
	var sites []*site
	for i, node := range nodes {
		node.API, node.Dir = address(), filepath.Join(dir, node.Name)
		text := fmt.Sprintf("site = { %s }\nstate.redis = %q\nqsig.listen = %q\napi.listen = %q\npeer = [{ %s, addresses = [%q] }]\n",
			plan(i), redislab.Start(t), node.QSIG, node.API, plan(1-i), nodes[1-i].QSIG)
		r.must(os.Mkdir(node.Dir, 0o700))
		r.must(os.WriteFile(node.ConfigFile(), []byte(text), 0o600))
		r.must(node.Start())
		t.Cleanup(node.Process.Kill)
	}
	for _, node := range nodes {
		r.must(node.WaitStatus(r.soon(), "ready"))
		sites = append(sites, r.connect(&testbed.Site{Nodes: []*testbed.Node{node}}))
	}
	r.berlin, r.paris = sites[0], sites[1]
	ctx, last := r.soon(), strconv.Itoa(10_000+largestSite)
	r.must(inParallel(largestSite, func(i int) error {
		user := strconv.Itoa(10_001 + i)
		if err := r.berlin.call(ctx, "POST /v1/users", api.NewUser{Number: user, UserEdit: api.UserEdit{PIN: new(pin)}}, nil); err != nil {
			return err
		}
		return r.logIn(ctx, user, strconv.Itoa(20_001+i))
	}))
	file := filepath.Join(dir, "berlin.backup")
	for _, command := range []string{"backup " + file, "logout " + last, "restore " + file} {
		r.awaitAgreement(time.Now())
		_, err := nodes[0].Command(r.soon(), strings.SplitN(command, " ", 2)...)
		r.must(err)
	}
	// A pass that was under way may reach that user soon, so it is the whole circle that counts.
	restored := time.Now()
	_, err := nodes[0].Process.WaitLine(r.soon(), 0, `audit finished" why="the site was restored`)
	r.must(err)
	home, agreed := r.awaitAgreement(restored)
	if len(home) != largestSite-1 || home[last] != "" {
		t.Errorf("%d users are logged in, and %s at %q", len(home), last, home[last])
	}
	t.Logf("with %d users logged in, the sites agreed %s after the restore, at a load average of %s", largestSite, seconds(agreed), loadAverage())
}
