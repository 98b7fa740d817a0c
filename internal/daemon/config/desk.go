package config

import (
	"maps"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/pbx/desk"
)

// DeskSettings returns what the dialogues and verdicts need to know.
func (c *Config) DeskSettings() desk.Settings {
	settings := desk.Settings{
		Codes: map[desk.Feature]string{}, Emergency: patterns(c.Policy.EmergencyNumbers), Handsets: patterns(c.Policy.Handsets),
	}
	for feature, code := range c.Codes {
		settings.Codes[desk.Feature(feature)] = code
	}
	return settings
}

func (r *reader) checkCodes() {
	var features []string
	for feature := range (desk.Settings{}).ActiveCodes() {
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
