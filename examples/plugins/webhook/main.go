// Webhook is a plugin that posts each event as JSON, signed as the Standard
// Webhooks specification says. Its settings are in docs/plugins.md.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/pum-sidecar/pum-sidecar/plugins"
)

const (
	requestTimeout        = 10 * time.Second
	firstPause, lastPause = 250 * time.Millisecond, 8 * time.Second
	minSecret             = 32 // characters of base64, which are 24 bytes
)

func main() { plugins.Serve(setUp) }

type webhook struct {
	url, site string
	signer    *standardwebhooks.Webhook
	client    http.Client
	last      atomic.Pointer[error] // how the latest request went
}

func setUp(setup plugins.Setup) (none plugins.Plugin, err error) {
	w := &webhook{site: setup.Site}
	var secret, insecure string
	if err := setup.Scan(map[string]*string{"url": &w.url, "secret": &secret, "insecure": &insecure}); err != nil {
		return none, err
	}
	to, err := url.Parse(w.url)
	if err != nil || to.Host == "" || to.Scheme != "https" && to.Scheme != "http" {
		return none, errors.New("url must be such as https://example.org/hook")
	}
	if to.Scheme == "http" && insecure != "true" && to.Hostname() != "localhost" && !net.ParseIP(to.Hostname()).IsLoopback() {
		return none, errors.New(`url must begin with https, unless it is on loopback or insecure = "true"`)
	}
	if w.signer, err = standardwebhooks.NewWebhook(secret); err != nil || len(strings.TrimPrefix(secret, "whsec_")) < minSecret {
		return none, errors.New("secret must be base64 of 24 bytes or more: make one with `openssl rand -base64 32`")
	}
	// A redirect would turn the POST into a GET, and the event would be lost unnoticed.
	w.client = http.Client{Timeout: requestTimeout, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	w.last.Store(new(error))
	return plugins.Plugin{Notify: w.notify, Check: func(context.Context) error { return *w.last.Load() }}, nil
}

// notify tries for as long as the sidecar lets it. Later events wait in the sidecar's queue.
func (w *webhook) notify(ctx context.Context, event plugins.Event) error {
	body, err := json.Marshal(payloadOf(w.site, event))
	if err != nil {
		return err
	}
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		err := w.post(ctx, event.ID, body)
		w.last.Store(&err)
		refused, _ := errors.AsType[refusal](err)
		if err == nil || refused.final() {
			return err
		}
		select {
		case <-time.After(max(refused.retryAfter, pause/2+rand.N(pause/2))):
		case <-ctx.Done():
			return err
		}
	}
}

func (w *webhook) post(ctx context.Context, id string, body []byte) error {
	now := time.Now() // of this attempt, since receivers refuse old signatures
	signature, err := w.signer.Sign(id, now, body)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, w.url, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set(standardwebhooks.HeaderWebhookID, id)
	request.Header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	request.Header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	response, err := w.client.Do(request)
	if err != nil {
		return errors.Unwrap(err) // without the URL, which may hold a token
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection can be used again
	if response.StatusCode/100 == 2 {
		return nil
	}
	seconds, _ := strconv.ParseUint(response.Header.Get("Retry-After"), 10, 16)
	return refusal{response.StatusCode, time.Duration(seconds) * time.Second}
}

// refusal is an answer that is no success.
type refusal struct {
	status     int
	retryAfter time.Duration
}

func (r refusal) Error() string {
	return fmt.Sprintf("the receiver answered %d %s", r.status, http.StatusText(r.status))
}

// final is true if the same request would only be refused again.
func (r refusal) final() bool {
	return r.status >= 300 && r.status < 500 && r.status != http.StatusRequestTimeout && r.status != http.StatusTooManyRequests
}
