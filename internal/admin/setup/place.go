package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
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

// unchanged is the user or group with which a file keeps its own.
const unchanged = -1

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
		mode, owners := fs.FileMode(0o600), unchanged
		switch {
		case f.readers == forAll:
			mode = 0o644
		case f.readers == forNode && s.System:
			mode, owners = 0o640, group
		}
		if drafts[i], err = draft(filepath.Join(s.Dir, f.name), f.text, mode, unchanged, owners); err != nil {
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
		return unchanged, nil
	}
	group, err := user.LookupGroup(systemGroup)
	if err != nil {
		return 0, fmt.Errorf("the service's group %s is missing: install the package, or run `systemd-sysusers` after `make install`", systemGroup)
	}
	return strconv.Atoi(group.Gid)
}

// draft writes a whole file beside path, and returns its name. Nobody else can read it before it has its mode.
func draft(path, text string, mode fs.FileMode, owner, group int) (string, error) {
	f, err := os.CreateTemp(filepath.Dir(path), ".new-*")
	if err != nil {
		return "", fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	_, err = f.WriteString(text)
	if err := errors.Join(err, f.Chown(owner, group), f.Chmod(mode), f.Sync(), f.Close()); err != nil {
		return "", errors.Join(fmt.Errorf("cannot write %s: %w", path, err), os.Remove(f.Name()))
	}
	return f.Name(), nil
}
