package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/draft"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// signature is near the top of both dialplans.
const signature = "pum-sidecar's dialplan"

// IsDialplan reports whether a file's text is a dialplan that this program wrote, in any version.
func IsDialplan(text string) bool { return strings.Contains(text[:min(len(text), 100)], signature) }

// KindOf returns the kind of a configuration's switches.
func KindOf(c *config.Config) (string, error) {
	switch hasAsterisk := len(c.Asterisk) > 0; {
	case hasAsterisk == (len(c.FreeSWITCH) > 0):
		return "", errors.New("the configuration does not say for which kind of switch: add --for asterisk or --for freeswitch")
	case hasAsterisk:
		return Asterisk, nil
	}
	return FreeSWITCH, nil
}

// DialplanName returns the name under which a switch includes the dialplan.
func DialplanName(kind string) string {
	if kind == Asterisk {
		return "pum.conf"
	}
	return "pum.xml"
}

// Dialplan returns the dialplan for a configuration's codes and emergency numbers.
func Dialplan(c *config.Config, kind string) (string, error) {
	if kind == Asterisk {
		return asterisk.RenderDialplan(c.DeskSettings())
	}
	return freeswitch.RenderDialplan(c.DeskSettings())
}

// SaveDialplan writes a dialplan in one step, so that a reload never finds half
// of it. It replaces only an earlier one, whose owner and mode it keeps.
func SaveDialplan(path, text string) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode, owner, group := fs.FileMode(0o644), draft.Unchanged, draft.Unchanged
	if info, err := os.Stat(path); err == nil {
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is no ordinary file", path)
		}
		old, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if len(old) > 0 && !IsDialplan(string(old)) {
			return fmt.Errorf("%s is not %s, so it was left alone", path, signature)
		}
		mode = info.Mode().Perm()
		if stat, ok := info.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
			owner, group = int(stat.Uid), int(stat.Gid)
		}
	}
	name, err := draft.Write(path, text, mode, owner, group)
	if err != nil {
		return err
	}
	defer os.Remove(name)
	return draft.Place(name, path)
}
