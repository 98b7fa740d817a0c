package embedded

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func TestOpenNamesWhatIsWrong(t *testing.T) {
	open := func(t *testing.T, path string) *Store {
		store, err := Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { store.Close() })
		return store
	}
	for want, prepare := range map[string]func(t *testing.T, path string) error{
		"has format 2": func(t *testing.T, path string) error {
			store := open(t, path)
			defer store.Close()
			return store.db.Update(func(tx *bolt.Tx) error { return tx.Bucket(metaBucket).Put(formatKey, []byte("2")) })
		},
		"in use by another process": func(t *testing.T, path string) error {
			open(t, path)
			return nil
		},
		"cut short": func(t *testing.T, path string) error {
			check(t, open(t, path).Close())
			return os.Truncate(path, int64(3*os.Getpagesize()))
		},
		"invalid database": func(_ *testing.T, path string) error {
			return os.WriteFile(path, []byte(strings.Repeat("not a store", 1000)), 0o600)
		},
	} {
		t.Run(want, func(t *testing.T) {
			path := filepath.Join(t.TempDir(), "state.db")
			if err := prepare(t, path); err != nil {
				t.Fatal(err)
			}
			if _, err := Open(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
				t.Errorf("got %v", err)
			}
		})
	}
}
