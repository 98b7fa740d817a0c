package doctor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

const (
	formatRemedy = "run the version of pum-sidecar that wrote it, or a later one"
	damageRemedy = "move the file away, start the node, and run `pum-sidecar restore FILE`"
	keyRemedy    = "put the site's own key back, from your copy or from another node; if it is lost, see docs/troubleshooting.md"
)

// storeCheck examines the store together with the site key, which only the store can vouch for.
type storeCheck struct {
	*examination
	store, key *notes
	siteKey    []byte // nil if there is none yet
}

func (e *examination) checkStore(ctx context.Context) []Finding {
	ctx, cancel := e.limit(ctx)
	defer cancel()
	s := &storeCheck{examination: e, store: &notes{part: "store", name: "embedded"}, key: &notes{part: "key"}}
	s.readKey()
	if e.config.State.Redis != "" {
		s.store.name = "redis"
	}
	switch s.checkDir(); {
	case e.config.State.Redis != "":
		s.checkRedis(ctx)
	case e.node.self != nil:
		s.askAboutFile()
	case !s.store.failed():
		s.checkFile(ctx)
	}
	return append(s.store.found, s.key.found...)
}

func (s *storeCheck) readKey() {
	text, err := s.config.Site.Key, error(nil)
	if text == "" {
		text, err = s.config.State.Read(config.KeyFile)
	}
	if err == nil {
		s.siteKey, err = config.ParseKey(text)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, unix.ENOTDIR) {
		s.key.fail("file", fmt.Sprintf("%s is of no use: %v", s.config.State.Path(config.KeyFile), err), configRemedy(err.Error(), keyRemedy))
	}
}

// checkDir looks at state.dir or, if the node has yet to make it, at where it will be made.
func (s *storeCheck) checkDir() {
	dir := s.config.State.Dir
	for errors.Is(unix.Access(dir, unix.F_OK), unix.ENOENT) {
		dir = filepath.Dir(dir)
	}
	if err := unix.Access(dir+"/.", unix.W_OK); err != nil {
		s.store.fail("directory", fmt.Sprintf("nothing can be written in %s: %v", dir, err), "make state.dir a directory that the node's user owns, and run this as that user or as root")
	}
}

func (s *storeCheck) checkRedis(ctx context.Context) {
	settings := s.config.State
	secured, _ := settings.RedisTLS() // the configuration has loaded
	store, err := redis.Open(ctx, redis.Options{
		URL: settings.Redis, Password: settings.RedisPassword, Site: s.config.Site.Name, Replicas: settings.RedisReplicas, TLS: secured,
	})
	if err == nil {
		defer store.Close()
		err = store.Health()
	}
	if err != nil {
		const credentials = "compare the user in state.redis, and redis_password, with Redis's"
		s.store.fail("connection", err.Error(), remedyFor(err, "see that Redis runs and takes writes, and compare state.redis with its address; docs/storage.md has the forms",
			cure{"WRONGPASS", credentials}, cure{"NOAUTH", credentials}, cure{state.ErrFormat.Error(), formatRemedy},
			cure{"x509", "name the authority of Redis's certificate in redis_ca_file"}))
		return
	}
	s.store.fine("connection", "it answers, and takes writes")
	for _, warning := range store.Warnings() {
		risk, remedy, advised := strings.Cut(warning, ": set ")
		if remedy = "set " + remedy; !advised {
			remedy = "see docs/storage.md"
		}
		s.store.warn("settings", risk, remedy)
	}
	s.checkContents(ctx, store)
	if !s.key.failed() {
		s.node.compare(s.store)
	}
}

// askAboutFile leaves the file to the node that has it open.
func (s *storeCheck) askAboutFile() {
	if part, _ := s.node.part("store", "embedded"); part.Up {
		s.store.fine("file", "the node has "+s.config.State.Path(config.StoreFile)+" open")
	}
	s.node.compare(s.store)
	if part, unfinished := s.node.part("data", s.config.Site.Name); unfinished {
		s.failRestore(part.Why)
	}
	switch {
	case s.key.failed():
	case s.siteKey == nil:
		s.key.fail("file", s.config.State.Path(config.KeyFile)+" is gone, so the node will not start again", keyRemedy)
	default:
		s.key.fine("match", "the node checked it at its start")
	}
}

// failRestore advises a restore only where one is known to be unfinished: it undoes all that came after its backup.
func (s *storeCheck) failRestore(why string) {
	if why == backup.ErrUnfinished.Error() {
		s.store.fail("restore", why, "unless one is still running, run `pum-sidecar restore FILE` again")
	} else {
		s.store.fail("restore", "the store did not say whether one is unfinished: "+why, "run this again, and "+logRemedy)
	}
}

func (s *storeCheck) checkFile(ctx context.Context) {
	path := s.config.State.Path(config.StoreFile)
	dir, err := os.MkdirTemp("", "pum-sidecar-doctor-")
	if err == nil {
		defer os.RemoveAll(dir)
		err = copyIdle(path, filepath.Join(dir, config.StoreFile))
	}
	switch {
	case errors.Is(err, errInUse):
		s.store.fail("file", path+" is in use by a process that does not answer at api.listen", "only one node can run on the embedded store: stop that one, or give this one its own state.dir")
	case errors.Is(err, errNoStore):
		s.store.fine("file", "the node will make "+path)
	case errors.Is(err, fs.ErrPermission):
		s.store.fail("file", err.Error(), "give all of state.dir to the node's user; for the packaged service: chown -R pum-sidecar: "+s.config.State.Dir)
	case err != nil:
		s.store.warn("file", "no copy could be made to examine: "+err.Error(), "set TMPDIR to a place with room for it")
	default:
		s.checkCopy(ctx, filepath.Join(dir, config.StoreFile), path)
	}
}

func (s *storeCheck) checkCopy(ctx context.Context, copied, path string) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { // bbolt trusts its pages
		if damage := recover(); damage != nil {
			s.store.fail("file", fmt.Sprintf("%s is damaged: %v", path, damage), damageRemedy)
		}
	}()
	store, err := embedded.Open(copied)
	if err != nil {
		s.store.fail("file", strings.ReplaceAll(err.Error(), copied, path), remedyFor(err, damageRemedy, cure{state.ErrFormat.Error(), formatRemedy}))
		return
	}
	defer store.Close()
	s.store.fine("file", path+" opens")
	s.checkContents(ctx, store)
}

var (
	errInUse   = errors.New("in use")
	errNoStore = errors.New("no store yet")
)

// copyIdle copies a store that no node has open. Opening the store itself would keep a node from starting.
func copyIdle(from, to string) error {
	source, err := os.OpenFile(from, os.O_RDWR, 0) // as the node will
	if errors.Is(err, fs.ErrNotExist) {
		return errNoStore
	} else if err != nil {
		return err
	}
	defer source.Close()
	// A node that starts between these two calls waits for the lock.
	idle := func() bool {
		return unix.Flock(int(source.Fd()), unix.LOCK_SH|unix.LOCK_NB) == nil && unix.Flock(int(source.Fd()), unix.LOCK_UN) == nil
	}
	if !idle() {
		return errInUse
	}
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	if err = errors.Join(err, target.Close()); err == nil && !idle() {
		return errInUse
	}
	return err
}

func (s *storeCheck) checkContents(ctx context.Context, store state.Store) {
	if err := backup.Unfinished(ctx, store); err != nil {
		s.failRestore(err.Error())
	}
	if s.key.failed() {
		return
	}
	key, guarded := s.siteKey, &readOnly{Store: store}
	if key == nil {
		key = make([]byte, roles.KeySize) // it fits only a store that has none yet
	}
	site, err := roles.New(roles.Config{PINX: s.config.Site.PINX(), Store: guarded, Key: key})
	if err == nil {
		err = site.CheckKey(ctx)
	}
	switch wrong := errors.Is(err, roles.ErrInvalid); {
	case wrong && s.siteKey == nil:
		s.key.fail("match", "the store was made with a key, and this node has none: "+s.config.State.Path(config.KeyFile)+" is missing", keyRemedy)
	case wrong:
		s.key.fail("match", "it is not the one with which the store was made, so no PIN would work", keyRemedy)
	case err != nil:
		s.key.warn("match", "it could not be checked: "+err.Error(), "run this again")
	case guarded.tried:
		s.key.fine("match", "the store is new, and takes the key of the first node")
	default:
		s.key.fine("match", "it is the one with which the store was made")
	}
}

// readOnly drops every write, and remembers that there was one.
type readOnly struct {
	state.Store
	tried bool
}

func (r *readOnly) Commit(_ context.Context, changes []state.Change) error {
	for _, change := range changes {
		r.tried = r.tried || change.Writes()
	}
	return nil
}
