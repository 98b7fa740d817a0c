package setup

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/draft"
)

// readers says who may read a file.
type readers int

const (
	forAll   readers = iota
	forNode          // its owner and, for the packaged service, that one's group
	forOwner         // it holds a secret that the node gets elsewhere
)

type file struct {
	name, text string
	readers    readers
}

// place prepares every file before it gives any its name.
func (s *site) place(files []file) error {
	if err := s.checkVacant(files); err != nil {
		return err
	}
	group, err := s.group()
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(s.Dir, s.Kind), 0o755); err != nil {
		return err
	}
	drafts := make([]string, len(files))
	for i, f := range files {
		mode, owners := fs.FileMode(0o600), draft.Unchanged
		switch {
		case f.readers == forAll:
			mode = 0o644
		case f.readers == forNode && s.System:
			mode, owners = 0o640, group
		}
		if drafts[i], err = draft.Write(filepath.Join(s.Dir, f.name), f.text, mode, draft.Unchanged, owners); err != nil {
			return err
		}
		defer os.Remove(drafts[i])
	}
	for i, f := range files {
		if err := os.Rename(drafts[i], filepath.Join(s.Dir, f.name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *site) checkVacant(files []file) error {
	var taken []string
	for _, f := range files {
		path := filepath.Join(s.Dir, f.name)
		info, err := os.Lstat(path)
		if err != nil { // writing will say what else is wrong
			continue
		}
		if info.IsDir() {
			return fmt.Errorf("%s is a directory", path)
		}
		if old, _ := os.ReadFile(path); !s.Force && strings.TrimSpace(string(old)) != strings.TrimSpace(f.text) {
			taken = append(taken, path)
		}
	}
	if len(taken) > 0 {
		return fmt.Errorf("nothing was written, since it would replace %s: --force does so, and `pum-sidecar dialplan` renews only the dialplan", strings.Join(taken, ", "))
	}
	return nil
}

func (s *site) group() (int, error) {
	if !s.System {
		return draft.Unchanged, nil
	}
	group, err := user.LookupGroup(systemGroup)
	if err != nil {
		return 0, fmt.Errorf("the service's group %s is missing: install the package, or run `systemd-sysusers` after `make install`", systemGroup)
	}
	return strconv.Atoi(group.Gid)
}
