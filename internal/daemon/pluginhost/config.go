package pluginhost

import (
	"cmp"
	"time"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

// Config describes a plugin. Durations and sizes that are zero get their defaults.
type Config struct {
	Name    string
	Command string // an absolute path
	Args    []string
	Dir     string            // where it runs
	Env     map[string]string // its whole environment
	SHA256  string            // of Command, in hex; optional
	// Serves is what the plugin is asked. It is the configuration that says so,
	// and not the plugin, so that an authenticator which never starts still lets nobody in.
	Serves []string

	Site, TimeZone string
	Settings       map[string]string
	Secrets        map[string]string // settings that are struck from whatever the plugin says

	Timeout        time.Duration // for the directory, the authenticator and the log-in policy
	CallTimeout    time.Duration // for the call policy
	AdmitOnFailure bool          // a failed log-in policy allows the log-in
	EventKinds     []string      // all, if empty
	EventQueue     int
}

// Services lists the values of Config.Serves.
var Services = []string{pluginv1.Directory, pluginv1.Authenticator, pluginv1.LoginPolicy, pluginv1.CallPolicy, pluginv1.Events}

func (c Config) withDefaults() Config {
	c.Timeout = cmp.Or(c.Timeout, 2*time.Second)
	c.CallTimeout = cmp.Or(c.CallTimeout, 100*time.Millisecond)
	c.EventQueue = cmp.Or(c.EventQueue, 10000)
	return c
}

// pace is the timing of supervision, which only tests change.
type pace struct {
	start                     time.Duration // for the handshake and Configure
	firstRestart, lastRestart time.Duration
	settled                   time.Duration // a run this long resets the back-off
	check                     time.Duration // between calls of Check
	patience                  time.Duration // how long calls may go unanswered
	event                     time.Duration // for one event
	drain                     time.Duration // for the queue, at a stop
}

var usualPace = pace{
	start: 15 * time.Second, firstRestart: 100 * time.Millisecond, lastRestart: 30 * time.Second, settled: time.Minute,
	check: 5 * time.Second, patience: 5 * time.Second, event: time.Minute, drain: 3 * time.Second,
}
