package config

import (
	"cmp"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
)

// Asterisk is one Asterisk of this site.
type Asterisk struct {
	Name         string            `toml:"name"`
	URL          string            `toml:"url"`
	Username     string            `toml:"username"`
	Password     string            `toml:"password" secret:""`
	PasswordFile string            `toml:"password_file" path:""`
	PasswordEnv  string            `toml:"password_env"`
	App          string            `toml:"app"`
	Endpoint     string            `toml:"endpoint"`
	Desks        map[string]string `toml:"desks"`
	Trunks       map[string]string `toml:"trunks"`
	Prompts      map[string]string `toml:"prompts"`
	Mailbox      string            `toml:"mailbox"`
	BusyLamps    bool              `toml:"busy_lamps"`

	HookSecret     string `toml:"hook_secret" secret:""`
	HookSecretFile string `toml:"hook_secret_file" path:""`
	HookSecretEnv  string `toml:"hook_secret_env"`
}

// Connector returns the settings as the connector takes them.
func (a Asterisk) Connector() asterisk.Config {
	return asterisk.Config{
		Name: a.Name, URL: a.URL, Username: a.Username, Password: a.Password, App: a.App,
		Endpoint: a.Endpoint, Desks: a.Desks, Trunks: a.Trunks, Prompts: a.Prompts,
		Mailbox: a.Mailbox, BusyLamps: a.BusyLamps, HookSecret: a.HookSecret,
	}
}

func (r *reader) checkAsterisk() {
	secrets := map[string]bool{}
	for i := range r.config.Asterisk {
		a, key := &r.config.Asterisk[i], fmt.Sprintf("asterisk[%d]", i)
		a.Name = cmp.Or(a.Name, "asterisk")
		settings := a.Connector()
		// A password that could not be fetched has been reported already.
		settings.Password = cmp.Or(a.Password, a.PasswordFile, a.PasswordEnv)
		r.checkSwitch(key, a.Name, a.Trunks, settings.Validate())
		r.require(!secrets[a.HookSecret], key+".hook_secret", "another Asterisk has the same one, and it is what tells them apart")
		secrets[a.HookSecret] = a.HookSecret != ""
	}
}
