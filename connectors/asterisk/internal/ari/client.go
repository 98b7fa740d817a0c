// Package ari is the small part of the Asterisk REST Interface that the
// connector needs. It offers no way to hang up a call: ARI does not check who holds a
// call, so a late hang-up would end one that the dialplan had rescued.
package ari

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

// MaxConnections is the largest pool that a client should have. Asterisk serves 100 HTTP sessions by
// default, to all nodes and its other clients together.
const MaxConnections = 20

// requestTimeout applies where the caller's context has no deadline.
const requestTimeout = 3 * time.Second

// maxReplySize has room for a list of 100,000 endpoints.
const maxReplySize = 32 << 20

// Refusals that callers tell apart.
var (
	ErrGone         = errors.New("no longer there") // routine: callers hang up
	ErrUnauthorized = errors.New("wrong user name or password: compare them with ari.conf")
	ErrNoModule     = errors.New("a res_ari module is not loaded")
	ErrReadOnly     = errors.New("the user may not control calls: set read_only = no in ari.conf")
	ErrNotPermitted = errors.New("the user may not connect from this address: see its permit, deny and acl in ari.conf")
)

// Client talks to one Asterisk. It is safe for concurrent use.
type Client struct {
	base          string
	authorization string
	http          *http.Client
}

// New returns a client for the HTTP server at base, with or without "/ari".
func New(base, username, password string, connections int) *Client {
	return &Client{
		base:          strings.TrimSuffix(strings.TrimRight(base, "/"), "/ari") + "/ari",
		authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte(username+":"+password)),
		http: &http.Client{
			Transport: &http.Transport{
				DialContext:         (&net.Dialer{Timeout: requestTimeout}).DialContext,
				TLSHandshakeTimeout: requestTimeout,
				MaxConnsPerHost:     connections,
				MaxIdleConnsPerHost: connections,
				IdleConnTimeout:     10 * time.Second, // Asterisk closes after 15 s
			},
			CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		},
	}
}

// CloseIdle drops the pooled connections.
func (c *Client) CloseIdle() { c.http.CloseIdleConnections() }

// SetVariable sets a variable or function on a channel in Stasis. It takes
// effect after any playback before it; recent versions also reply only then.
// Asterisk 22.10 then refuses DB, FILE and the like for the rest of the call,
// even to the dialplan: for a call that goes on, use PlantVariable.
func (c *Client) SetVariable(ctx context.Context, channel, name, value string) error {
	return c.do(ctx, http.MethodPost, url.Values{"variable": {name}, "value": {value}}, "channels", channel, "variable")
}

// PlantVariable sets a plain variable at once, by reading the function SET. It
// works on any channel, whether or not that is still in Stasis.
func (c *Client) PlantVariable(ctx context.Context, channel, name, value string) error {
	return c.do(ctx, http.MethodGet, url.Values{"variable": {"SET(" + name + "=" + value + ")"}}, "channels", channel, "variable")
}

// Continue returns a channel to the dialplan at a label of its present
// extension, or at the next priority if label is empty. If the extension has
// no such label, the channel is left alone and the error is ErrGone.
func (c *Client) Continue(ctx context.Context, channel, label string) error {
	return c.do(ctx, http.MethodPost, url.Values{"label": {label}}, "channels", channel, "continue")
}

// Play queues sounds on a channel, under an ID of the caller's choice. Without a language, it is the channel's.
func (c *Client) Play(ctx context.Context, channel, playback, language string, sounds []string) error {
	query := url.Values{"media": {"sound:" + strings.Join(sounds, ",sound:")}}
	if language != "" {
		query.Set("lang", language)
	}
	return c.do(ctx, http.MethodPost, query, "channels", channel, "play", playback)
}

// StopPlayback cuts a playback short.
func (c *Client) StopPlayback(ctx context.Context, playback string) error {
	return c.do(ctx, http.MethodDelete, nil, "playbacks", playback)
}

// PausePlayback silences a playback, which then lasts until it is stopped.
func (c *Client) PausePlayback(ctx context.Context, playback string) error {
	return c.do(ctx, http.MethodPost, url.Values{"operation": {"pause"}}, "playbacks", playback, "control")
}

// Evaluate returns a function's value on a channel. Unlike SetVariable, it does not wait for a playback.
func (c *Client) Evaluate(ctx context.Context, channel, function string) (string, error) {
	return Errand{c, channel}.Read(ctx, function)
}

// Vacant reports whether Asterisk confirms that no client holds an app name.
func (c *Client) Vacant(ctx context.Context, app string) bool {
	return errors.Is(c.do(ctx, http.MethodGet, nil, "applications", app), ErrGone)
}

// CheckAccess finds out whether the user may control calls, by addressing a
// channel that does not exist.
func (c *Client) CheckAccess(ctx context.Context) error {
	if err := c.Continue(ctx, "pum-access-check", "pum-none"); !errors.Is(err, ErrGone) {
		return err
	}
	return nil
}

func (c *Client) do(ctx context.Context, method string, query url.Values, path ...string) error {
	return c.exchange(ctx, method, query, nil, nil, path...)
}

// exchange sends body and decodes the reply into result, as JSON. Either may be nil.
func (c *Client) exchange(ctx context.Context, method string, query url.Values, body, result any, path ...string) error {
	if _, bounded := ctx.Deadline(); !bounded {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, requestTimeout)
		defer cancel()
	}
	target := c.base
	for _, segment := range path {
		target += "/" + url.PathEscape(segment)
	}
	var content bytes.Buffer
	if body != nil {
		if err := json.NewEncoder(&content).Encode(body); err != nil {
			return err
		}
	}
	request, err := http.NewRequestWithContext(ctx, method, target+"?"+query.Encode(), &content)
	if err != nil {
		return withoutURL(err)
	}
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	request.Header.Set("Authorization", c.authorization)
	// Not sent; it lets net/http retry when a pooled connection turns out closed.
	request.Header["Idempotency-Key"] = nil
	response, err := c.http.Do(request)
	if err != nil {
		return withoutURL(err)
	}
	defer response.Body.Close()
	reply, _ := io.ReadAll(io.LimitReader(response.Body, maxReplySize)) // the status decides, or else the decoder
	if err := refusal(response.StatusCode, reply); err != nil || result == nil {
		return err
	}
	return json.Unmarshal(reply, result)
}

func refusal(status int, body []byte) error {
	switch {
	case status/100 == 2:
		return nil
	case status == http.StatusUnauthorized:
		return ErrUnauthorized
	case status == http.StatusForbidden && strings.Contains(string(body), "ACL"):
		return ErrNotPermitted
	case status == http.StatusForbidden && strings.Contains(string(body), "Write access denied"):
		return ErrReadOnly
	case status == http.StatusNotFound && strings.Contains(string(body), "Resource not found"):
		return ErrNoModule
	case status == http.StatusNotFound, status == http.StatusConflict, status == http.StatusPreconditionFailed:
		return ErrGone
	}
	return fmt.Errorf("HTTP status %d: %.120s", status, strings.Join(strings.Fields(string(body)), " "))
}

// withoutURL keeps the query, which can name people, out of errors.
func withoutURL(err error) error {
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
