package config

import (
	"encoding/hex"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
)

// A plugin's limits lie inside those of the procedures that wait for it.
const (
	maxPluginTimeout     = 4 * time.Second
	maxPluginCallTimeout = 500 * time.Millisecond
	maxEventQueue        = 1_000_000
)

// Plugin is a program that extends the node.
type Plugin struct {
	Name           string            `toml:"name"`
	Command        string            `toml:"command" path:""`
	Args           []string          `toml:"args"`
	Env            map[string]string `toml:"env"`
	SHA256         string            `toml:"sha256"`
	Serves         []string          `toml:"serves"`
	Settings       map[string]string `toml:"settings"`
	Secrets        map[string]string `toml:"secrets"` // once loaded, also those from files and the environment
	SecretsFile    map[string]string `toml:"secrets_file"`
	SecretsEnv     map[string]string `toml:"secrets_env"`
	Timeout        time.Duration     `toml:"timeout"`
	CallTimeout    time.Duration     `toml:"call_timeout"`
	AdmitOnFailure bool              `toml:"admit_on_failure"`
	EventKinds     []string          `toml:"event_kinds"`
	EventQueue     int               `toml:"event_queue"`

	dir string // the configuration's
}

// Hosted returns the settings as the plugin host takes them.
func (p Plugin) Hosted(site Site) pluginhost.Config {
	return pluginhost.Config{
		Name: p.Name, Command: p.Command, Args: p.Args, Dir: p.dir, Env: p.Env, SHA256: p.SHA256, Serves: p.Serves,
		Site: site.Name, TimeZone: site.TimeZone, Settings: p.Settings, Secrets: p.Secrets,
		Timeout: p.Timeout, CallTimeout: p.CallTimeout, AdmitOnFailure: p.AdmitOnFailure, EventKinds: p.EventKinds, EventQueue: p.EventQueue,
	}
}

func (r *reader) checkPlugins() {
	names := map[string]bool{}
	for i := range r.config.Plugins {
		p, key := &r.config.Plugins[i], fmt.Sprintf("plugin[%d]", i)
		p.dir = r.dir
		r.checkName(key+".name", p.Name)
		r.require(!names[p.Name], key+".name", "another plugin is called %q", p.Name)
		names[p.Name] = true
		r.require(p.Command != "", key+".command", "is missing: give the path of the plugin's program")
		r.require(len(p.Serves) > 0, key+".serves", "is missing: list some of %s", strings.Join(pluginhost.Services, ", "))
		for _, service := range p.Serves {
			r.checkChoice(key+".serves", service, pluginhost.Services...)
		}
		for _, kind := range p.EventKinds {
			r.checkChoice(key+".event_kinds", kind, pluginhost.EventKinds...)
		}
		for _, name := range slices.Sorted(maps.Keys(p.Env)) {
			r.require(name != "" && !strings.ContainsAny(name, "=\x00"), key+".env", "%q is no name for a variable", name)
		}
		sum, err := hex.DecodeString(p.SHA256)
		r.require(p.SHA256 == "" || err == nil && len(sum) == 32, key+".sha256", "must be 64 hex digits, as sha256sum prints them")
		r.require(p.Timeout <= maxPluginTimeout, key+".timeout", "can be %v at most", maxPluginTimeout)
		r.require(p.CallTimeout <= maxPluginCallTimeout, key+".call_timeout", "can be %v at most: the switch is waiting", maxPluginCallTimeout)
		r.require(p.EventQueue >= 0 && p.EventQueue <= maxEventQueue, key+".event_queue", "must be from 1 to %d", maxEventQueue)
		if r.forNode {
			r.checkProgram(key+".command", p.Command)
			r.readPluginSecrets(key, p)
		}
	}
}

func (r *reader) checkProgram(key, file string) {
	info, err := os.Stat(file)
	r.require(err == nil, key, "%v", err)
	r.require(err != nil || info.Mode().IsRegular() && info.Mode()&0o111 != 0, key, "%s is not an executable file", file)
}

func (r *reader) readPluginSecrets(key string, p *Plugin) {
	all := map[string]string{}
	for _, source := range []map[string]string{p.SecretsFile, p.SecretsEnv, p.Secrets} {
		maps.Copy(all, source)
	}
	for _, name := range slices.Sorted(maps.Keys(all)) {
		_, isSetting := p.Settings[name]
		r.require(!isSetting, key+".settings."+name, "is given as a secret too")
		secret, file := p.Secrets[name], p.SecretsFile[name]
		if file != "" && !filepath.IsAbs(file) {
			file = filepath.Join(r.dir, file)
		}
		r.secret(key+".secrets", reflect.ValueOf(&secret).Elem(), file, p.SecretsEnv[name])
		all[name] = secret
	}
	p.Secrets = all
}
