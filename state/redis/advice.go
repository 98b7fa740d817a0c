package redis

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	goredis "github.com/redis/go-redis/v9"
)

// adviceInterval is how often a primary's settings are looked at again.
const adviceInterval = time.Minute

// advise looks for settings under which data can be lost, and logs what is new.
func (w *watcher) advise(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, witnessTimeout) // the lease is running
	defer cancel()
	info := goredis.NewStringCmd(ctx, "INFO")
	// CONFIG GET also shows passwords, so a strict ACL and most hosted services refuse it.
	config := goredis.NewMapStringStringCmd(ctx, "CONFIG", "GET", "appendfsync")
	commands := []goredis.Cmder{info}
	if !w.configRefused {
		commands = append(commands, config)
	}
	err := exchange(ctx, w.primary, commands...)
	if err != nil && !isRefusal(err) {
		return // the next check tries again
	}
	w.advised, w.configRefused = time.Now(), w.configRefused || config.Err() != nil
	settings := map[string]string{"appendfsync": config.Val()["appendfsync"]}
	for line := range strings.Lines(info.Val()) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		settings[name] = value
	}
	warnings := w.risks(settings)
	if info.Err() != nil {
		warnings = append(warnings, fmt.Sprintf("Redis does not say whether it evicts or persists: %v", info.Err()))
	}
	before := w.warnings.Swap(&warnings)
	for _, warning := range warnings {
		if !slices.Contains(*before, warning) {
			w.log.Warn(warning)
		}
	}
}

func (w *watcher) risks(settings map[string]string) (warnings []string) {
	isNot := func(name, safe string) bool { return settings[name] != "" && settings[name] != safe }
	if isNot("maxmemory", "0") && isNot("maxmemory_policy", "noeviction") {
		warnings = append(warnings, fmt.Sprintf("Redis can evict this site's keys: set maxmemory-policy to noeviction, not %s", settings["maxmemory_policy"]))
	}
	if isNot("aof_enabled", "1") {
		warnings = append(warnings, "Redis does not persist each write, so a restart loses users and log-ins: set appendonly to yes")
	} else if isNot("appendfsync", "always") { // replicas do not help: they copy a primary that comes back with less
		warnings = append(warnings, fmt.Sprintf("Redis loses the latest log-ins in a power cut: set appendfsync to always, not %s", settings["appendfsync"]))
	}
	if isNot("connected_slaves", "0") && w.replicas == 0 {
		warnings = append(warnings, "Redis has replicas, but writes do not wait for one, so a fail-over can lose acknowledged log-ins")
	}
	if target := w.locator.target; target.topology != standalone && len(target.addresses) < 3 {
		warnings = append(warnings, fmt.Sprintf("the Redis URL has fewer than three %s addresses, so the loss of one can hide a fail-over", target.topology))
	}
	return warnings
}
