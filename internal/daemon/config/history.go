package config

import (
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// History says how long the history is kept. An entry goes when either limit says so.
type History struct {
	Days    int `toml:"days"`
	Entries int `toml:"entries"`
}

// Retention returns the limits as the store takes them.
func (h History) Retention() state.Retention {
	return state.Retention{Age: time.Duration(h.Days) * 24 * time.Hour, Count: h.Entries}
}

func (r *reader) checkHistory() {
	const maxDays, maxEntries = 36_500, 10_000_000
	h := r.config.History
	r.require(h.Days >= 1 && h.Days <= maxDays, "history.days", "must be from 1 to %d", maxDays)
	r.require(h.Entries >= 1 && h.Entries <= maxEntries, "history.entries", "must be from 1 to %d", maxEntries)
}
