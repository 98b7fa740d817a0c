package config

import (
	"cmp"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
)

// FreeSWITCH is one FreeSWITCH of this site.
type FreeSWITCH struct {
	Name             string                     `toml:"name"`
	Address          string                     `toml:"address"`
	Password         string                     `toml:"password" secret:""`
	PasswordFile     string                     `toml:"password_file" path:""`
	PasswordEnv      string                     `toml:"password_env"`
	Domain           string                     `toml:"domain"`
	DeskUser         string                     `toml:"desk_user"`
	Desks            map[string]string          `toml:"desks"`
	Trunks           map[string]FreeSWITCHTrunk `toml:"trunks"`
	VoicemailProfile string                     `toml:"voicemail_profile"`
	Prompts          map[string]string          `toml:"prompts"`
	Languages        map[string]string          `toml:"languages"`
}

// FreeSWITCHTrunk is the SIP trunk to a peer.
type FreeSWITCHTrunk struct {
	Gateway string   `toml:"gateway"`
	Sources []string `toml:"sources"`
}

// Connector returns the settings as the connector takes them.
func (f FreeSWITCH) Connector() freeswitch.Config {
	trunks := map[string]freeswitch.Trunk{}
	for peer, trunk := range f.Trunks {
		trunks[peer] = freeswitch.Trunk(trunk)
	}
	return freeswitch.Config{
		Name: f.Name, Address: f.Address, Password: f.Password, Domain: f.Domain,
		DeskUser: f.DeskUser, Desks: f.Desks, Trunks: trunks, VoicemailProfile: f.VoicemailProfile, Prompts: f.Prompts,
		Languages: f.Languages,
	}
}

func (r *reader) checkFreeSWITCH() {
	for i := range r.config.FreeSWITCH {
		f := &r.config.FreeSWITCH[i]
		f.Name = cmp.Or(f.Name, "freeswitch")
		settings, gateways := f.Connector(), map[string]string{}
		settings.Password = cmp.Or(f.Password, f.PasswordFile, f.PasswordEnv) // a failure to fetch it has been reported
		for peer, trunk := range f.Trunks {
			gateways[peer] = trunk.Gateway
		}
		r.checkSwitch(fmt.Sprintf("freeswitch[%d]", i), f.Name, gateways, settings.Validate())
	}
}
