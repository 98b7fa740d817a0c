package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Asterisk is an installation from which sites can be started.
type Asterisk struct {
	Version string // as it reports itself, such as "Asterisk 22.10.1"

	command []string
	modules string
	data    string
	sounds  string
}

// HasSound reports whether the installation has an English sound, such as "beep".
func (a *Asterisk) HasSound(name string) bool { return exists(filepath.Join(a.sounds, name+".gsm")) }

// HasModule reports whether the installation has a module, such as "app_macro".
func (a *Asterisk) HasModule(name string) bool { return exists(filepath.Join(a.modules, name+".so")) }

// A release is a major version of Asterisk, and the Debian suite and packages that have it.
type release struct{ major, suite, packages string }

var releases = []release{{"22", "sid", "asterisk"}, {"16", "bullseye", "asterisk,asterisk-voicemail"}}

// FindAsterisk returns the Asterisk on PATH, or else one from the user's
// cache, which it fills from Debian's packages if need be and says so on
// progress. PUM_LAB_ASTERISK=22 or 16 insists on that version from the cache.
func FindAsterisk(ctx context.Context, progress io.Writer) (*Asterisk, error) {
	wanted, err := wantedReleases(os.Getenv("PUM_LAB_ASTERISK"))
	if err != nil {
		return nil, err
	}
	if path, err := exec.LookPath("asterisk"); err == nil && len(wanted) > 1 {
		return inspectInstalled(ctx, path)
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return nil, err
	}
	root := func(r release) string { return filepath.Join(cache, "pum-sidecar", "asterisk-"+r.major) }
	// Any cached version beats a download, so that later runs need no network.
	for _, r := range wanted {
		if exists(root(r)) {
			return inspectUnpacked(ctx, root(r))
		}
	}
	var failures []error
	for _, r := range wanted {
		err := install(ctx, r, root(r), progress)
		if err == nil {
			return inspectUnpacked(ctx, root(r))
		}
		failures = append(failures, fmt.Errorf("install Asterisk %s: %w", r.major, err))
		if ctx.Err() != nil {
			break
		}
		fmt.Fprintf(progress, "Asterisk %s could not be installed: %v\n", r.major, err)
	}
	return nil, errors.Join(failures...)
}

func wantedReleases(major string) ([]release, error) {
	if major == "" {
		return releases, nil
	}
	for _, r := range releases {
		if r.major == major {
			return []release{r}, nil
		}
	}
	return nil, fmt.Errorf("PUM_LAB_ASTERISK is %q: it can be 22 or 16", major)
}

func inspectInstalled(ctx context.Context, path string) (*Asterisk, error) {
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil, err
	}
	prefix := filepath.Dir(filepath.Dir(path))
	return inspect(ctx, []string{path}, prefix, "/var")
}

// inspectUnpacked runs Asterisk through the root's own loader and libraries,
// which needs neither chroot nor privileges.
func inspectUnpacked(ctx context.Context, root string) (*Asterisk, error) {
	loader := firstMatch(root+"/usr/lib/*/ld-linux*.so.*", root+"/lib/*/ld-linux*.so.*")
	if loader == "" {
		return nil, fmt.Errorf("%s is incomplete: remove it and try again", root)
	}
	arch := filepath.Base(filepath.Dir(loader))
	libraries := strings.Join([]string{root + "/lib/" + arch, root + "/usr/lib/" + arch, root + "/usr/lib"}, ":")
	command := []string{loader, "--library-path", libraries, root + "/usr/sbin/asterisk"}
	return inspect(ctx, command, root+"/usr", root+"/var")
}

func inspect(ctx context.Context, command []string, usr, variable string) (*Asterisk, error) {
	out, err := exec.CommandContext(ctx, command[0], append(command[1:], "-V")...).CombinedOutput()
	if err != nil {
		return nil, fmt.Errorf("asterisk -V: %w: %s", err, out)
	}
	module := firstMatch(usr+"/lib*/asterisk/modules/res_ari.so", usr+"/lib/*/asterisk/modules/res_ari.so")
	api := firstMatch(usr+"/share/asterisk/rest-api", variable+"/lib/asterisk/rest-api")
	if module == "" || api == "" {
		return nil, fmt.Errorf("the Asterisk under %s has no ARI; PUM_LAB_ASTERISK=22 fetches one that has", usr)
	}
	data := filepath.Dir(api)
	sound := firstMatch(data+"/sounds/en/beep.gsm", data+"/sounds/en_US*/beep.gsm")
	if sound == "" {
		return nil, fmt.Errorf("%s/sounds has no English GSM prompts: install asterisk-core-sounds-en-gsm", data)
	}
	return &Asterisk{
		Version: strings.TrimSpace(string(out)),
		command: command,
		modules: filepath.Dir(module),
		data:    data,
		sounds:  filepath.Dir(sound),
	}, nil
}

func firstMatch(patterns ...string) string {
	for _, pattern := range patterns {
		if matches, _ := filepath.Glob(pattern); len(matches) > 0 {
			return matches[0]
		}
	}
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
