// Package pluginv1 is version 1 of the gRPC protocol between pum-sidecar and a
// plugin. A plugin in Go needs only [github.com/pum-sidecar/pum-sidecar/plugins].
package pluginv1

//go:generate ./generate

// The go-plugin handshake. The cookie only tells a plugin that a sidecar has started it.
const (
	Version     = 1
	CookieKey   = "PUM_SIDECAR_PLUGIN"
	CookieValue = "pum-sidecar"
)

// What a plugin can serve, as ConfigureResponse and the configuration spell it.
const (
	Directory     = "directory"
	Authenticator = "authenticator"
	LoginPolicy   = "login_policy"
	CallPolicy    = "call_policy"
	Events        = "events"
)
