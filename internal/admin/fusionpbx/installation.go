// Package fusionpbx reads one tenant of a FusionPBX from its database, and writes the few rows that adopt needs.
// It decides nothing about them.
package fusionpbx

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
)

// Serves reports whether FusionPBX supplies this FreeSWITCH's dialplan and directory.
func Serves(files *fsconf.Config) bool {
	return files.Module("lua.conf").Param("xml-handler-script").Value() == "app.lua xml_handler"
}

// Installation is what FusionPBX's config.conf says.
type Installation struct {
	Path     string
	settings map[string]string
}

// Find returns the FusionPBX of the FreeSWITCH whose configuration is in a directory.
func Find(switchDir string) (*Installation, error) {
	for _, etc := range []string{filepath.Dir(switchDir), "/usr/local/etc", "/etc"} {
		path := filepath.Join(etc, "fusionpbx", "config.conf")
		text, err := os.ReadFile(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("this is a FusionPBX, whose settings only root may read: %w", err)
		}
		i := &Installation{Path: path, settings: parseSettings(string(text))}
		// A trial on a copy of the files must not reach the live database.
		if own := cmp.Or(i.settings["switch.conf.dir"], switchDir); !isSameFile(own, switchDir) {
			return nil, fmt.Errorf("%s is for the FreeSWITCH in %s, and not for %s: correct --switch-dir",
				path, own, switchDir)
		}
		return i, nil
	}
	return nil, fmt.Errorf("FusionPBX serves the FreeSWITCH in %s, but there is no /etc/fusionpbx/config.conf",
		switchDir)
}

func parseSettings(text string) map[string]string {
	settings := map[string]string{}
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if key, value, ok := strings.Cut(line, "="); ok {
			value = strings.TrimSpace(value)
			if len(value) > 1 && strings.ContainsAny(value[:1], `"'`) && value[0] == value[len(value)-1] {
				value = value[1 : len(value)-1]
			}
			settings[strings.TrimSpace(key)] = value
		}
	}
	return settings
}

func isSameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

// ScriptsDir has FusionPBX's Lua scripts.
func (i *Installation) ScriptsDir() string {
	return cmp.Or(i.settings["switch.scripts.dir"], "/usr/share/freeswitch/scripts")
}

// SpreadsCalls reports whether it sends a call to the server at which the phone has registered.
func (i *Installation) SpreadsCalls() bool { return i.settings["xml_handler.fs_path"] == "true" }

// CachesInFiles reports whether [Installation.Forget] can reach its cache, which is otherwise in memcached.
func (i *Installation) CachesInFiles() bool { return i.settings["cache.method"] == "file" }

// Forget removes from the cache what FusionPBX has built of a domain's directory, and of some contexts.
// It builds those anew for the next call.
func (i *Installation) Forget(domain string, contexts []string) error {
	dir := cmp.Or(i.settings["cache.location"], "/var/cache/fusionpbx")
	files, err := os.ReadDir(dir)
	if !i.CachesInFiles() || errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, file := range files {
		name := file.Name()
		stale := strings.HasPrefix(name, "directory.") && strings.HasSuffix(name, "@"+domain) ||
			name == "setting."+domain+".domain.dial_string.text"
		for _, context := range contexts {
			// The context public has a file for each number.
			key := "dialplan." + context
			stale = stale || name == key || isPublic(context) && strings.HasPrefix(name, key+".")
		}
		if stale {
			if failure := os.Remove(filepath.Join(dir, name)); !errors.Is(failure, fs.ErrNotExist) {
				err = errors.Join(err, failure)
			}
		}
	}
	return err
}

// isPublic reports whether FusionPBX takes a context for one of outside calls.
func isPublic(context string) bool {
	return context == "public" || strings.HasPrefix(context, "public@") || strings.HasSuffix(context, ".public")
}
