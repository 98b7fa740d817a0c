package table

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Entries works out what the tables should hold for some numbers. They have the site's own numbers as its
// switches know them, and numbers may be in either form.
func (k *Keeper) Entries(ctx context.Context, numbers []string) ([]connectors.Entry, error) {
	site := k.config.Site
	forecasts, err := site.Foresee(ctx, k.inFull(numbers))
	if err != nil {
		return nil, err
	}
	entries, reviewed := make([]connectors.Entry, len(forecasts)), k.config.Reviewed()
	for i, forecast := range forecasts {
		entries[i] = entryOf(forecast, k.HasPhone(forecast.Number), reviewed)
		entries[i].Number = site.Short(forecast.Number)
		for _, ruling := range []*connectors.Ruling{entries[i].To, entries[i].From} {
			if ruling != nil {
				ruling.Verdict = ruling.Within(site)
			}
		}
	}
	return entries, nil
}

func (k *Keeper) inFull(numbers []string) []string {
	full := make([]string, len(numbers))
	for i, number := range numbers {
		full[i] = k.config.Site.Full(number)
	}
	return full
}

// entryOf leaves out all that the switch would do anyway, so that the table stays small.
func entryOf(f roles.Forecast, hasPhone, reviewed bool) connectors.Entry {
	entry := connectors.Entry{Number: f.Number, Class: f.Class, Visitor: f.Visitor, Numbers: f.Numbers}
	entry.Forwards = f.Forwards
	if f.Home != "" {
		entry.Visit = &connectors.Visit{Home: f.Home, Called: f.Arrival.Called, APDUs: f.Arrival.APDUs}
	}
	to := connectors.Ruling{Verdict: connectors.VerdictOf(f.To.Decision), Until: f.To.Until, Ask: f.To.Ask || reviewed}
	// With no row, a number that has no phone rings nothing, and one that cannot be placed rings its own.
	if f.To.Action != "" && (to.Ask || to.Action == connectors.Route || to.Action == connectors.Absent && hasPhone) {
		entry.To = &to
	}
	if f.From.Action != "" {
		entry.From = &connectors.Ruling{Verdict: connectors.CallerOf(f.From.Decision), Until: f.From.Until, Ask: f.From.Ask || reviewed}
	}
	idle := connectors.Ruling{Verdict: connectors.CallerOf(f.Idle.Decision), Ask: reviewed}
	if hasPhone && (idle.Ask || idle.LoggedOut || idle.Class != "" || idle.Language != "") {
		entry.Idle = &idle
	}
	return entry
}
