package config

import (
	"maps"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// DeskSettings returns what the dialogues and verdicts need to know.
func (c *Config) DeskSettings() connectors.Settings {
	settings := connectors.Settings{
		Codes: map[connectors.Feature]string{}, Emergency: patterns(c.Policy.EmergencyNumbers), Handsets: patterns(c.Policy.Handsets),
	}
	settings.Screens = c.screens()
	for _, peer := range c.Peers {
		if peer.Ask {
			settings.Asked = append(settings.Asked, patterns(peer.Numbers)...)
		}
	}
	for feature, code := range c.Codes {
		settings.Codes[connectors.Feature(feature)] = code
	}
	return settings
}

func (r *reader) checkCodes() {
	var features []string
	for feature := range (connectors.Settings{}).ActiveCodes() {
		features = append(features, string(feature))
	}
	for _, name := range slices.Sorted(maps.Keys(r.config.Codes)) {
		if !slices.Contains(features, name) {
			r.unknown("codes", name, features)
			delete(r.config.Codes, name)
		}
	}
	r.failEach("codes", r.config.DeskSettings().Validate())
}
