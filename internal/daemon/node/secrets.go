package node

import (
	"crypto/rand"
	"encoding/hex"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// secret returns the configured secret, or else the one in a file of state.dir, which it makes the first time.
func (n *Node) secret(configured, file string) (string, error) {
	if configured != "" {
		return configured, nil
	}
	state := n.config().State
	if secret, err := state.Read(file); !errors.Is(err, fs.ErrNotExist) {
		return secret, err
	}
	random := make([]byte, roles.KeySize)
	rand.Read(random)
	// A link, unlike a rename, leaves alone what another node has made meanwhile.
	if err := writeFile(state.Path(file), hex.EncodeToString(random), os.Link); err != nil && !errors.Is(err, fs.ErrExist) {
		return "", err
	}
	return state.Read(file)
}

// writeFile writes a private file of one line, and has place give it its name
// only once it is whole and on disk: a lost site key would void every PIN.
func writeFile(path, line string, place func(from, to string) error) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(line + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := place(draft.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
