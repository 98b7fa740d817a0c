package config

import "time"

// Audit is the pace at which sessions are compared with other sites.
type Audit struct {
	Interval time.Duration `toml:"interval"`
	Rate     int           `toml:"rate"`
	SpanRate int           `toml:"span_rate"`
}

func (r *reader) checkAudit() {
	const maxRate = 10_000
	a := r.config.Audit
	r.require(a.Interval >= time.Second, "audit.interval", "must be at least 1s")
	r.require(a.Rate >= 1 && a.Rate <= maxRate, "audit.rate", "must be from 1 to %d", maxRate)
	r.require(a.SpanRate >= 1 && a.SpanRate <= maxRate, "audit.span_rate", "must be from 1 to %d", maxRate)
}
