package doctor

import (
	"cmp"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
)

// becomeOwner has root take the identity of a directory's owner for good, and returns words that say so.
func becomeOwner(dir string) (as string, err error) {
	info, missing := os.Stat(dir)
	if os.Geteuid() != 0 || missing != nil {
		return "", nil //nolint:nilerr // the store's check reports it
	}
	owner := info.Sys().(*syscall.Stat_t)
	if owner.Uid == 0 {
		return "", nil
	}
	name, groups := strconv.Itoa(int(owner.Uid)), []int{int(owner.Gid)}
	if account, err := user.LookupId(name); err == nil {
		name = account.Username
		ids, _ := account.GroupIds() // the directory's group will do
		for _, text := range ids {
			if id, err := strconv.Atoi(text); err == nil {
				groups = append(groups, id)
			}
		}
	}
	if err := cmp.Or(syscall.Setgroups(groups), syscall.Setgid(groups[0]), syscall.Setuid(int(owner.Uid))); err != nil {
		return "", err
	}
	return " for the user " + name, nil
}

// checkSecrets looks for secrets that any user of the machine can read.
func (e *examination) checkSecrets(about *notes) {
	for _, file := range e.config.SecretFiles() {
		if openToAll(file) {
			about.warn("secrets", "every user can read "+file+", which holds a secret", "chmod o-rwx "+file)
		}
	}
}

func openToAll(file string) bool {
	allows := func(path string, bit os.FileMode) bool {
		info, err := os.Stat(path)
		return err == nil && info.Mode()&bit != 0
	}
	return allows(file, 0o004) && allows(filepath.Dir(file), 0o001)
}
