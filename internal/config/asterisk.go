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
}

// Connector returns the settings as the connector takes them.
func (a Asterisk) Connector() asterisk.Config {
	return asterisk.Config{
		URL: a.URL, Username: a.Username, Password: a.Password, App: a.App,
		Endpoint: a.Endpoint, Desks: a.Desks, Trunks: a.Trunks, Prompts: a.Prompts,
	}
}

func (r *reader) checkAsterisk() {
	for i := range r.config.Asterisk {
		a, key := &r.config.Asterisk[i], fmt.Sprintf("asterisk[%d]", i)
		a.Name = cmp.Or(a.Name, "asterisk")
		settings := a.Connector()
		// A password that could not be fetched has been reported already.
		settings.Password = cmp.Or(a.Password, a.PasswordFile, a.PasswordEnv)
		r.checkSwitch(key, a.Name, a.Trunks, settings.Validate())
	}
}
