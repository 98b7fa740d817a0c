package plugins

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const webhookSecret = "whsec_dGhpcyBrZXkgaXMgZm9yIHRlc3RzIG9ubHkgLSAwMDE="

type post struct {
	id, body string
	at       time.Time
}

// receiver verifies each request, and answers with the given statuses and then with 204. The status 0 breaks the connection.
func receiver(t *testing.T, statuses ...int) (url string, next func() post) {
	verifier, err := standardwebhooks.NewWebhook(webhookSecret)
	must(t, err)
	posts := make(chan post, 100)
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if err := verifier.Verify(body, r.Header); err != nil {
			t.Errorf("%s: %v", body, err)
		}
		posts <- post{r.Header.Get("Webhook-Id"), string(body), time.Now()}
		status := http.StatusNoContent
		if i := int(requests.Add(1)) - 1; i < len(statuses) {
			status = statuses[i]
		}
		switch status {
		case 0:
			panic(http.ErrAbortHandler)
		case http.StatusTooManyRequests:
			w.Header().Set("Retry-After", "1")
		case http.StatusFound:
			w.Header().Set("Location", "/elsewhere")
		}
		w.WriteHeader(status)
	}))
	t.Cleanup(server.Close)
	return server.URL, func() post {
		select {
		case p := <-posts:
			return p
		case <-time.After(ample):
			t.Fatal("nothing was posted")
			return post{}
		}
	}
}

func webhook(url, secret string) pluginhost.Config {
	return pluginhost.Config{Name: "webhook", Serves: []string{"events"}, Settings: settings{"url": url}, Secrets: settings{"secret": secret}}
}

var move = roles.Event{
	Time: time.Date(2026, 3, 2, 8, 15, 0, 0, time.UTC), Kind: roles.SessionEnded, AtHome: true,
	User: "1001", Site: "berlin", Desk: "1101", Option: state.AllCall, Why: "moved to 2101",
	Reason: roles.ReasonMoved, NewDesk: "2101",
}

func TestWebhookRetriesInOrder(t *testing.T) {
	url, next := receiver(t, http.StatusTooManyRequests, 0, http.StatusServiceUnavailable)
	h := host(t, webhook(url, webhookSecret))
	h.OnEvent(move)
	h.OnVerdict(connectors.Call{ID: "a", Number: "1001", Caller: `"<b>`}, connectors.Verdict{Action: connectors.Absent, Cause: 20})
	first := next()
	if want := fromGuide(t, "json")[0]; first.body != compact(t, want) {
		t.Errorf("got %s\nthe guide has %s", first.body, want)
	}
	for range 3 {
		if again := next(); again.id != first.id || again.body != first.body || again.at.Sub(first.at) < time.Second {
			t.Errorf("%+v is no repetition of %+v after Retry-After", again, first)
		}
	}
	const want = `"data":{"id":"a","number":"1001","caller":"\"\u003cb\u003e","verdict":"absent","cause":20}}`
	if call := next(); call.id == first.id || !strings.HasSuffix(call.body, want) {
		t.Errorf("got %+v", call)
	}
	h.until(func(status pluginhost.Status) bool { return status.Calls == 2 && status.DroppedEvents == 0 })
}

func TestWebhookDropsWhatIsRefusedForGood(t *testing.T) {
	url, next := receiver(t, http.StatusFound, http.StatusBadRequest)
	h := host(t, webhook(url, webhookSecret))
	h.OnEvent(move)
	h.OnEvent(move)
	if first, second := next(), next(); first.id == second.id {
		t.Error("it was tried again")
	}
	h.until(func(status pluginhost.Status) bool { return status.DroppedEvents == 2 })
	h.untilDown("the receiver answered 400 Bad Request")
}

func TestWebhookRefusesUnsafeSettings(t *testing.T) {
	url, _ := receiver(t)
	for _, short := range []string{"c2hvcnQ=", "whsec_" + strings.Repeat("A", 28)} {
		host(t, webhook(url, short)).untilDown("secret must be base64 of 24 bytes")
	}
	// No event is queued, so nothing is ever sent to these.
	host(t, webhook("http://receiver.invalid/", webhookSecret)).untilDown("url must begin with https")
	host(t, webhook("receiver.invalid", webhookSecret)).untilDown("url must be such as")
}
