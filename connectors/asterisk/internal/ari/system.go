package ari

import (
	"context"
	"crypto/rand"
	"net/http"
	"net/url"
	"strings"
)

// Version returns Asterisk's version, such as "22.10.1".
func (c *Client) Version(ctx context.Context) (string, error) {
	var info struct{ System struct{ Version string } }
	err := c.exchange(ctx, http.MethodGet, url.Values{"only": {"system"}}, nil, &info, "asterisk", "info")
	return info.System.Version, err
}

// Modules returns the names of the running modules, without ".so".
func (c *Client) Modules(ctx context.Context) (map[string]bool, error) {
	var listed []struct{ Name, Status string }
	err := c.exchange(ctx, http.MethodGet, nil, nil, &listed, "asterisk", "modules")
	running := map[string]bool{}
	for _, module := range listed {
		running[strings.TrimSuffix(module.Name, ".so")] = module.Status == "Running"
	}
	return running, err
}

// SetGlobal sets a global variable, or a function that needs no channel.
// Asterisk reports success even if it lacks the function.
func (c *Client) SetGlobal(ctx context.Context, name, value string) error {
	return c.do(ctx, http.MethodPost, url.Values{"variable": {name}, "value": {value}}, "asterisk", "variable")
}

// Global returns a global variable's value.
func (c *Client) Global(ctx context.Context, name string) (string, error) {
	var variable struct{ Value string }
	err := c.exchange(ctx, http.MethodGet, url.Values{"variable": {name}}, nil, &variable, "asterisk", "variable")
	return variable.Value, err
}

// Endpoint is a phone or a trunk.
type Endpoint struct {
	Technology string   `json:"technology"`
	Resource   string   `json:"resource"`
	State      string   `json:"state"`
	Channels   []string `json:"channel_ids"`
}

// Endpoints lists them all.
func (c *Client) Endpoints(ctx context.Context) (endpoints []Endpoint, err error) {
	err = c.exchange(ctx, http.MethodGet, nil, nil, &endpoints, "endpoints")
	return endpoints, err
}

// An Errand is a Local channel that the client has sent into the dialplan, and that is never answered.
type Errand struct {
	client *Client
	id     string
}

// StartErrand calls an extension, as in "s@default", with some variables set.
func (c *Client) StartErrand(ctx context.Context, extension string, variables map[string]string) (Errand, error) {
	base := "pum-" + rand.Text() // Asterisk refuses an ID that another begins with
	e := Errand{c, base + "-2"}
	query := url.Values{
		"endpoint": {"Local/" + extension + "/n"}, "timeout": {"-1"}, "extension": {"unanswered"},
		"channelId": {base + "-1"}, "otherChannelId": {e.id},
	}
	return e, c.exchange(ctx, http.MethodPost, query, map[string]any{"variables": variables}, nil, "channels")
}

// Read returns a function's value on the errand's channel, or ErrGone.
func (e Errand) Read(ctx context.Context, function string) (string, error) {
	var variable struct{ Value string }
	err := e.client.exchange(ctx, http.MethodGet, url.Values{"variable": {function}}, nil, &variable, "channels", e.id, "variable")
	return variable.Value, err
}

// Running returns ErrGone once the errand is over.
func (e Errand) Running(ctx context.Context) error {
	return e.client.do(ctx, http.MethodGet, nil, "channels", e.id)
}

// End hangs the errand up.
func (e Errand) End(ctx context.Context) error {
	return e.client.do(ctx, http.MethodDelete, nil, "channels", e.id)
}
