package redis

import (
	"crypto/tls"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// examples turns the files of examples/redis into ones that run in a test.
type examples struct {
	t     *testing.T
	dir   string
	trust *tls.Config
}

func newExamples(t *testing.T) examples {
	e := examples{t: t, dir: t.TempDir()}
	_, err := pki.Issue(pki.Request{Dir: e.dir, Sites: []string{"redis"}, Hosts: []string{"127.0.0.1"}, Validity: time.Hour})
	check(t, err)
	roots, err := pki.ReadPool(filepath.Join(e.dir, "ca.crt"))
	check(t, err)
	e.trust = &tls.Config{RootCAs: roots}
	check(t, os.WriteFile(filepath.Join(e.dir, "users.conf"), []byte(e.read("users.conf")), 0o600))
	return e
}

func (e examples) read(name string) string {
	text, err := os.ReadFile("../../examples/redis/" + name)
	check(e.t, err)
	return strings.NewReplacer("/etc/redis", e.dir, "dir /var/lib/redis", "", "tls-port 6379", "tls-port {port}", "tls-port 26379", "tls-port {port}").Replace(string(text))
}

// useEverything makes each kind of request.
func useEverything(t *testing.T, store *Store) error {
	for _, change := range []state.Change{{Key: someKey, Version: 1, Value: []byte("x"), Due: time.Now()}, {Key: someKey, Expect: 1}} {
		if err := store.Commit(t.Context(), []state.Change{change}); err != nil {
			return err
		}
		entries, err := store.Scan(t.Context(), state.Users, "", 9)
		check(t, err)
		keys, err := store.Due(t.Context(), state.Users, time.Now(), 9)
		check(t, err)
		entry, err := store.Get(t.Context(), someKey)
		if want := int(change.Version); err != nil || len(entries) != want || len(keys) != want || entry.Version != change.Version {
			t.Fatalf("got %v, %v, %v and %v", entries, keys, entry, err)
		}
	}
	return nil
}

func TestExamplesFailOverWithTLSAndTheLeastACL(t *testing.T) {
	t.Parallel()
	e := newExamples(t)
	primary := redislab.StartServer(t, e.read("redis.conf"))
	at := strings.Replace(primary.Address, ":", " ", 1)
	for range 2 {
		redislab.StartServer(t, e.read("redis.conf"), "replicaof "+at)
	}
	direct := Options{URL: "rediss://berlin@" + primary.Address, Password: "change-me-berlin", TLS: e.trust, Replicas: 2}
	ready(t, direct)
	for want, options := range map[string]Options{
		"WRONGPASS":         {URL: direct.URL, Password: "hunter2", TLS: e.trust},
		"unknown authority": {URL: direct.URL, Password: direct.Password},
		"NOPERM":            {URL: direct.URL, Password: direct.Password, TLS: e.trust, Site: "paris"},
	} {
		store := open(t, options)
		if awaitHealth(t, store, want); strings.Contains(store.Health().Error(), options.Password) {
			t.Errorf("the password is in %q", store.Health())
		}
		store.Close()
	}

	var sentinels []*redislab.Server
	var addresses []string
	for range 3 {
		sentinel := redislab.StartSentinel(t, strings.Replace(e.read("sentinel.conf"), "127.0.0.1 6379", at, 1))
		sentinels, addresses = append(sentinels, sentinel), append(addresses, sentinel.Address)
	}
	for _, sentinel := range sentinels {
		redislab.Await(t, "a Sentinel knows all the others", func() bool {
			return strings.Count(sentinel.Log(), "+sentinel ") >= 2 && strings.Count(sentinel.Log(), "+slave ") >= 2
		})
	}
	store := ready(t, Options{URL: fmt.Sprintf("rediss+sentinel://berlin@%s/pum", strings.Join(addresses, ",")), Password: direct.Password, TLS: e.trust, Replicas: 1})
	check(t, useEverything(t, store))
	if warnings := store.Warnings(); len(warnings) > 0 {
		t.Errorf("the examples draw the warnings %q", warnings)
	}
	check(t, create(t.Context(), store, "2"))
	primary.Kill()
	awaitHealth(t, store, primary.Address)
	awaitHealth(t, store, "<nil>")
	check(t, useEverything(t, store))
	if err := create(t.Context(), store, "2"); !errors.Is(err, state.ErrConflict) {
		t.Errorf("a record from before the fail-over could be made again: %v", err)
	}
}

func berlinsACL(t *testing.T) string {
	return regexp.MustCompile(`(?m)^user berlin .*`).FindString(examples{t: t}.read("users.conf"))
}

func TestEachPermissionIsNeededAndItsLackIsNamed(t *testing.T) {
	t.Parallel()
	acl := berlinsACL(t)
	server := redislab.StartServer(t, acl)
	redislab.StartServer(t, "replicaof "+strings.Replace(server.Address, ":", " ", 1))
	options := Options{URL: "redis://berlin:change-me-berlin@" + server.Address, Replicas: 1}
	ready(t, options).Close()
	for _, command := range strings.Split(acl, " +")[1:] {
		server.Do("ACL", "SETUSER", "berlin", "-"+command)
		store := open(t, options)
		redislab.Await(t, "the lack of "+command+" is named", func() bool {
			return strings.Contains(fmt.Sprint(useEverything(t, store), store.Warnings()), "'"+command+"'")
		})
		if server.Do("EXISTS", store.keys.records(state.Users), store.keys.index(state.Users)) != int64(0) {
			t.Fatalf("without %s, half of a commit was made", command)
		}
		store.Close()
		server.Do("ACL", "SETUSER", "berlin", "+"+command)
	}
}

func TestLeastACLOnACluster(t *testing.T) {
	t.Parallel()
	node := redislab.StartServer(t, "cluster-enabled yes", "cluster-port {bus}", berlinsACL(t)+" +cluster|keyslot +cluster|nodes")
	node.Do("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	check(t, useEverything(t, ready(t, Options{URL: "redis+cluster://berlin:change-me-berlin@" + node.Address})))
}
