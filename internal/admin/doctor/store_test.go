package doctor_test

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

const unfinished = "failure store \\w+ restore: .*interrupted.* => .*pum-sidecar restore"

// dying is a store whose process ends after one commit.
type dying struct {
	state.Store
	dead bool
}

func (d *dying) Commit(ctx context.Context, changes []state.Change) error {
	if d.dead {
		return errors.New("killed")
	}
	d.dead = true
	return d.Store.Commit(ctx, changes)
}

func (s *site) interruptRestore(store state.Store, err error) {
	s.Helper()
	s.Must(err)
	defer store.Close()
	key, err := config.ParseKey(strings.TrimSpace(s.Read("data/secret.key")))
	s.Must(err)
	_, err = backup.Restore(s.Ctx, strings.NewReader(s.Read("site.backup")), backup.Site{Number: "1000", Key: key, Store: &dying{Store: store}})
	s.Expect(err.Error(), "killed")
}

func (s *site) tryWrongKeys() {
	s.Helper()
	key := s.Read("data/secret.key")
	s.Doctor("", stopped, "ok key match: it is the one")
	s.Write("data/secret.key", strings.Repeat("1", 64))
	s.Doctor("", stopped, "failure key match: it is not the one.* => put the site's own key back")
	s.Write("data/secret.key", "abc")
	s.Doctor("", stopped, "failure key file: .*64 hex digits")
	s.Do("rm data/secret.key")
	s.Doctor("", stopped, "failure key match: .*secret.key is missing")
	s.Write("data/secret.key", key)
}

func TestEmbeddedStore(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Do("touch data")
	s.Doctor("", "failure node process", "failure store embedded directory: .*not a directory")
	s.Do("rm data")

	node := s.serve()
	s.Do("pum-sidecar user add 1001 --pin 2580; pum-sidecar backup site.backup")
	s.Doctor("", "ok store embedded file: the node has", "ok key match")
	s.Do("mv data/secret.key key")
	s.Doctor("", "failure key file: .*is gone")
	s.Do("mv key data/secret.key")
	undo := s.Edit(file, s.api, s.Address())
	s.Doctor("", stopped, "failure node ports: qsig", "failure store embedded file: .*in use by a process")
	undo()
	s.Must(node.Stop(s.Ctx))

	whole := s.Read("data/state.db")
	s.tryWrongKeys()
	if s.Read("data/state.db") != whole {
		t.Error("the doctor has changed the store")
	}
	for damaged, why := range map[string]string{
		whole[:3*os.Getpagesize()]: "cut short",
		"not a store":              "invalid",
		whole[:2*os.Getpagesize()] + strings.Repeat("\xff", len(whole)): "damaged",
	} {
		s.Write("data/state.db", damaged)
		s.Doctor("", stopped, "failure store embedded file: .*data/state.db.*"+why+".* => move the file away")
	}

	s.Write("data/state.db", whole)
	db, err := bolt.Open(s.Path("data/state.db"), 0, nil)
	s.Must(err)
	s.Must(db.Update(func(tx *bolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte("99")) }))
	s.Must(db.Close())
	s.Doctor("", stopped, "failure store embedded file: .* => run the version")

	s.Write("data/state.db", whole)
	s.interruptRestore(embedded.Open(s.Path("data/state.db")))
	s.Doctor("", stopped, unfinished)
	s.serve()
	s.Doctor("", unfinished)
	s.Do("pum-sidecar restore site.backup")
	s.Doctor("")
}

func TestRedis(t *testing.T) {
	t.Parallel()
	s, server := newSite(t), redislab.StartServer(t)
	s.add("state", "redis = %q", "redis://"+server.Address)
	server.Do("CONFIG", "SET", "appendonly", "no", "maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
	s.Doctor("", stopped, "ok store redis connection", "ok key match: the store is new",
		"warning store redis settings: Redis can evict.* => set maxmemory-policy", "warning store redis settings: .*persist.* => set appendonly")

	node := s.serve() // with a key of its own, so the doctor has left no proof of another
	s.Do("pum-sidecar user add 1001 --pin 2580; pum-sidecar backup site.backup")
	s.Doctor("", "ok key match: it is the one")

	other := newSite(t)
	other.add("state", "redis = %q", "redis://"+server.Address)
	other.add("site", "key_file = %q", s.Path("data/secret.key"))
	other.add("end", "[[freeswitch]]\naddress = %q\npassword = \"x\"\ndomain = \"x\"", other.Address())
	other.Start("pum-sidecar serve", "msg=unready")
	s.awaitOutput("nodes", "unready")
	s.Doctor("", "warning node .* there is unready => run `pum-sidecar doctor` there")

	s.Must(node.Stop(s.Ctx))
	s.tryWrongKeys()
	s.interruptRestore(redis.Open(s.Ctx, redis.Options{URL: "redis://" + server.Address, Site: "berlin"}))
	s.Doctor("", stopped, unfinished)

	server.Do("SET", "pum:{berlin}:format", "99")
	s.Doctor("", stopped, "failure store redis connection: .* => run the version")
	server.Do("CONFIG", "SET", "requirepass", "sesame")
	s.Doctor("", stopped, "failure store redis connection: .* => compare the user")
	server.Kill()
	s.Doctor("", stopped, "failure store redis connection: .*refused.* => see that Redis runs")
}
