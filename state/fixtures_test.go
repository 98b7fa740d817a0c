package state_test

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/state"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

// Once a format is released its fixtures are never written again: they stand
// for the data that sites have.
var update = flag.Bool("update", false, "write the fixtures in testdata/format1 anew")

const fixtureDir = "testdata/format1/"

// sample is one record of each table.
type sample struct {
	User    state.User
	Visit   state.Visit
	Desk    state.Desk
	Alias   state.Alias
	Setting state.Setting
	Event   state.Event
}

// everyField gives neighbouring fields different values, so that swapped keys show.
func everyField() sample {
	minute := func(n time.Duration) time.Time { return noon.Add(n * time.Minute) }
	session := state.Session{
		Place: state.Place{Site: "1000", Desk: "1101", Option: state.AllCall, Services: state.Speech | state.Telephony},
		ID:    1<<63 + 1, Since: minute(1).Add(time.Second / 4), Expires: minute(20), CallsLeft: new(3),
		AtHandset: true, Detached: true, Counted: []string{"call-1"},
	}
	presence := state.Presence{
		Sessions: []state.Session{session},
		Notices: []state.Notice{{
			Session: session, Purpose: state.Waiting, Serial: 11, Due: minute(10), InFlight: true, Attempts: 4, Crossed: true, Roaming: true,
		}},
		Messages: []state.Message{{Service: 1, Waiting: true, Count: 5, Changed: minute(2), Argument: []byte{0x30, 0}, Direct: true}},
	}
	return sample{
		User: state.User{
			Presence: presence,
			Profile: state.Profile{
				Number: "1501", Kind: state.Person, Name: "Zoë Müller", AlternativeID: "badge-7", Disabled: true, Authorised: true,
				Barred: state.Teletex, IncomingOnly: true, ForwardTo: "1502", Class: "national", RestrictionClass: new(6),
				DefaultDesk: "1102", Voicemail: "1900", OutgoingAtHome: true,
			},
			PIN: []byte{1, 2, 0xff}, Failures: 2, LockedUntil: minute(3),
			Grant: &state.Grant{PIN: []byte{4, 5}, Desk: "1103", Until: minute(4)},
		},
		Visit: state.Visit{Presence: presence, Number: "1501", Name: "Zoë M.", AlternativeID: "badge-7", RestrictionClass: new(8), OutgoingAtHome: true},
		Desk: state.Desk{
			Number: "1101", Users: []string{"1501"}, Stale: &state.Staleness{Serial: 12, Due: minute(10), Left: []string{"1503"}},
			Registered: map[string]string{"pbx": "stamp"}, Reporting: minute(5),
		},
		Alias:   state.Alias{ID: "badge-7", User: "1501", Visitor: "1501"},
		Setting: state.Setting{Name: "key-proof", Value: []byte{6, 7}},
		Event: state.Event{
			ID: "fff945b9f3cbcfff00000001", Time: minute(6), Kind: "session began", User: "1501", Desk: "1101", Site: "berlin", By: "ops", Reason: "asked",
		},
	}
}

// unset lists the fields within value that are zero or empty.
func unset(path string, value reflect.Value) (paths []string) {
	switch kind := value.Kind(); {
	case value.IsZero(), (kind == reflect.Slice || kind == reflect.Map) && value.Len() == 0:
		return []string{path}
	case kind == reflect.Pointer:
		return unset(path, value.Elem())
	case kind == reflect.Slice:
		return unset(path, value.Index(0))
	case kind == reflect.Map:
		return unset(path, value.MapIndex(value.MapKeys()[0]))
	case kind == reflect.Struct && value.Type() != reflect.TypeFor[time.Time]():
		for i := range value.NumField() {
			paths = append(paths, unset(path+"."+value.Type().Field(i).Name, value.Field(i))...)
		}
	}
	return paths
}

func TestFixturesCoverEveryField(t *testing.T) {
	// These came after the fixtures were written. A record without them is whole, and an older node skips them.
	later := []string{
		".User.Presence.Sessions.Terms", ".User.Presence.Notices.Session.Terms", ".User.Presence.Notices.Profile",
		".User.Profile.Language", ".User.WrongPINs", ".User.SitesLeft",
		".Visit.Presence.Sessions.Terms", ".Visit.Presence.Notices.Session.Terms", ".Visit.Presence.Notices.Profile",
		".Visit.Class", ".Visit.Language",
		".Desk.WrongPINs", ".Desk.Phone",
	}
	if paths := unset("", reflect.ValueOf(everyField())); !slices.Equal(paths, later) {
		t.Errorf("everyField does not set %v", paths)
	}
	if records, tables := reflect.TypeFor[sample]().NumField(), state.Tables(); records != len(tables) {
		t.Errorf("the sample has %d records for the tables %v", records, tables)
	}
}

func fixtureSite(store state.Store) backup.Site {
	return backup.Site{Number: "1000", Key: bytes.Repeat([]byte{1}, 32), Store: store}
}

func openFixtureRedis(t *testing.T, server *redislab.Server) state.Store {
	return siteOn(t, "redis://"+server.Address, "berlin", 0).must(t)
}

func copyFile(t *testing.T, from, to string) {
	data, err := os.ReadFile(from)
	check(t, err)
	check(t, os.WriteFile(to, data, 0o644))
}

func writeFixtures(t *testing.T) {
	source, records := new(memstore.Store), everyField()
	check(t, state.Update(t.Context(), source, func(tx *state.Tx) error {
		*state.Edit[state.User](tx, records.User.Number) = records.User
		*state.Edit[state.Visit](tx, records.Visit.Number) = records.Visit
		*state.Edit[state.Desk](tx, records.Desk.Number) = records.Desk
		*state.Edit[state.Alias](tx, records.Alias.ID) = records.Alias
		*state.Edit[state.Setting](tx, records.Setting.Name) = records.Setting
		*state.Edit[state.Event](tx, records.Event.ID) = records.Event
		return nil
	}))
	var saved bytes.Buffer
	_, err := backup.Write(t.Context(), &saved, fixtureSite(source))
	check(t, err)
	check(t, os.RemoveAll(fixtureDir))
	check(t, os.MkdirAll(fixtureDir, 0o755))
	check(t, os.WriteFile(fixtureDir+"site.backup", saved.Bytes(), 0o644))

	file, err := embedded.Open(fixtureDir + "state.db")
	check(t, err)
	check(t, restoreFixture(t, file).Close())
	server := redislab.StartServer(t)
	check(t, restoreFixture(t, openFixtureRedis(t, server)).Close())
	server.Do("SAVE")
	copyFile(t, filepath.Join(server.Dir, "dump.rdb"), fixtureDir+"dump.rdb")
}

func restoreFixture(t *testing.T, store state.Store) state.Store {
	saved, err := os.ReadFile(fixtureDir + "site.backup")
	check(t, err)
	_, err = backup.Restore(t.Context(), bytes.NewReader(saved), fixtureSite(store))
	check(t, err)
	return store
}

// first returns the first record of a list.
func first[T any](records []*T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil || len(records) == 0 {
			t.Fatalf("no %T was found: %v", records, err)
		}
		return *records[0]
	}
}

func TestFormat1OpensWhole(t *testing.T) {
	if *update {
		writeFixtures(t)
	}
	for name, open := range map[string]func(*testing.T) state.Store{
		"backup": func(t *testing.T) state.Store { return restoreFixture(t, new(memstore.Store)) },
		"embedded": func(t *testing.T) state.Store {
			path := filepath.Join(t.TempDir(), "state.db")
			copyFile(t, fixtureDir+"state.db", path)
			return opener(func() (state.Store, error) { return embedded.Open(path) }).must(t)
		},
		"redis": func(t *testing.T) state.Store {
			server := redislab.StartServer(t, "appendonly no")
			copyFile(t, fixtureDir+"dump.rdb", filepath.Join(server.Dir, "dump.rdb"))
			server.Restart()
			return openFixtureRedis(t, server)
		},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, store, want := t.Context(), open(t), everyField()
			got := sample{
				first(state.List[state.User](ctx, store, "", 1))(t), first(state.List[state.Visit](ctx, store, "", 1))(t),
				first(state.List[state.Desk](ctx, store, "", 1))(t), first(state.List[state.Alias](ctx, store, "", 1))(t),
				first(state.List[state.Setting](ctx, store, "", 1))(t), first(state.Events(ctx, store, "", "", 1))(t),
			}
			if diff := cmp.Diff(want, got) + cmp.Diff(want.Event, first(state.Events(ctx, store, "1501", "", 1))(t)); diff != "" {
				t.Error(diff)
			}
			for _, table := range []state.Table{state.Users, state.Visits, state.Desks} {
				for count, at := range []time.Time{want.Desk.Stale.Due.Add(-time.Millisecond), want.Desk.Stale.Due} {
					if due, err := store.Due(ctx, table, at, 9); err != nil || len(due) != count {
						t.Errorf("at %v, %s has %v due (%v), want %d", at, table, due, err, count)
					}
				}
			}
		})
	}
}
