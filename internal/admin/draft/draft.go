// Package draft writes a file beside its place, so that a reader never finds half of it.
package draft

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

// Unchanged is the user or group with which a file keeps its own.
const Unchanged = -1

// Write writes a whole file beside path, and returns its name, which no glob of an #include matches.
// Nobody else can read it before it has its mode.
func Write(path, text string, mode fs.FileMode, owner, group int) (string, error) {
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

// Like is [Write] with the owner, mode, access list and security label of another file.
func Like(path, text, model string) (string, error) {
	info, err := os.Stat(model)
	if err != nil {
		return "", err
	}
	stat, _ := info.Sys().(*syscall.Stat_t)
	name, err := Write(path, text, info.Mode(), int(stat.Uid), int(stat.Gid))
	if err != nil {
		return "", err
	}
	value := make([]byte, 1<<16)
	for _, attribute := range []string{"system.posix_acl_access", "security.selinux"} {
		if size, err := unix.Getxattr(model, attribute, value); err == nil {
			if err := unix.Setxattr(name, attribute, value[:size], 0); err != nil {
				return "", errors.Join(fmt.Errorf("cannot give %s its %s: %w", path, attribute, err), os.Remove(name))
			}
		}
	}
	return name, nil
}

// Place gives a draft its name, and returns once that is on disk, so that files appear in their order even after a crash.
func Place(name, path string) error {
	if err := os.Rename(name, path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}
