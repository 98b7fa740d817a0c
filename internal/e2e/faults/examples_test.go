package faults

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
)

func TestTheExamplesLoadAndFitTogether(t *testing.T) {
	r, dir := &rig{T: t}, t.TempDir()
	r.must(os.CopyFS(dir, os.DirFS("../../../examples/high-availability")))
	_, err := pki.Issue(pki.Request{Dir: dir, Sites: []string{"berlin", "paris"}, Validity: time.Hour})
	r.must(err)
	r.must(os.Link(filepath.Join(dir, "ca.crt"), filepath.Join(dir, "redis-ca.crt")))
	for _, secret := range []string{"site.key", "redis.password", "admin.token", "ari.password"} {
		r.must(os.WriteFile(filepath.Join(dir, secret), []byte(strings.Repeat("5a", 32)+"\n"), 0o600))
	}
	berlin, err := config.Load(filepath.Join(dir, "berlin.toml"))
	r.must(err)
	paris, err := config.Load(filepath.Join(dir, "paris.toml"))
	r.must(err)
	globals, err := os.ReadFile(filepath.Join(dir, "globals.conf"))
	r.must(err)

	apps := strings.Split(regexp.MustCompile(`PUM_NODES = (.*)`).FindStringSubmatch(string(globals))[1], ",")
	if addresses := paris.Peers[0].Addresses; len(addresses) != len(apps) {
		t.Errorf("paris knows the nodes %v, and the dialplan %v", addresses, apps)
	}
	for _, pbx := range berlin.Asterisk {
		if !slices.Contains(apps, pbx.App) {
			t.Errorf("%s is served as %q, which is not in %v", pbx.Name, pbx.App, apps)
		}
	}
	for own, seen := range map[*config.Config]config.Peer{berlin: paris.Peers[0], paris: berlin.Peers[0]} {
		if seen.Name != own.Site.Name || seen.Number != own.Site.Number || !slices.Equal(seen.Numbers, own.Site.Numbers) {
			t.Errorf("its peer takes %s for %+v", own.Site.Name, seen)
		}
	}
}
