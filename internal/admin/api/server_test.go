package api

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state/embedded"
)

const adminToken, readToken = "admin-token", "read-token"

// fixture is the API of one site on the embedded store.
type fixture struct {
	*Server
	t   *testing.T
	log bytes.Buffer
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t}
	c := &config.Config{Site: config.Site{Name: "berlin", Number: "1000", Numbers: []string{"1."}}, State: config.State{Dir: t.TempDir()}}
	store := must(embedded.Open(c.State.Path(config.StoreFile)))
	t.Cleanup(func() { store.Close() })
	log, events, key := slog.New(slog.NewTextHandler(&f.log, &slog.HandlerOptions{Level: slog.LevelDebug})), new(Events), make([]byte, roles.KeySize)
	site := must(roles.New(roles.Config{
		PINX: c.Site.PINX(), Store: store, Key: key, Log: log,
		OnEvent: func(event roles.Event) { events.Publish(EventOf(event)) },
	}))
	f.Server = New(Node{
		Site: site, Store: store, Desks: must(pbx.New(pbx.Config{Site: site, Store: store})), Log: log, Events: events,
		Config: func() *config.Config { return c }, Health: func(context.Context) Health { return Health{Status: Ready} },
		BackupSite: func() backup.Site { return backup.Site{Number: c.Site.Number, Key: key, Store: store} },
		Nodes:      func(context.Context) []NodeStatus { return nil }, Trace: trace.New(trace.Config{}),
		AdminToken: adminToken, ReadToken: readToken,
	})
	return f
}

func (f *fixture) send(token, route, body string) *httptest.ResponseRecorder {
	method, path, _ := strings.Cut(route, " ")
	request, response := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded") // as curl -d has it
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	f.ServeHTTP(response, request)
	return response
}

// expect makes an administrator's request, and checks the status and a part of the answer.
func (f *fixture) expect(route, body string, status int, part string) string {
	f.t.Helper()
	response := f.send(adminToken, route, body)
	if response.Code != status || !strings.Contains(response.Body.String(), part) {
		f.t.Errorf("%s: got %d %.500s, want %d and %s", route, response.Code, response.Body, status, part)
	}
	if got := response.Header().Get("Content-Type"); status >= http.StatusBadRequest && got != "application/problem+json" {
		f.t.Errorf("%s: the problem came as %s", route, got)
	}
	return response.Body.String()
}

func decoded[T any](text string) (value T) {
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		panic(err)
	}
	return value
}

// documented is a route as the OpenAPI document has it.
type documented struct{ Summary string }

func (f *fixture) routes() map[string]documented {
	document := decoded[struct {
		Paths map[string]map[string]documented
	}](f.expect("GET /v1/openapi.json", "", http.StatusOK, `"openapi":"3.1`))
	routes := map[string]documented{}
	for path, methods := range document.Paths {
		for method, route := range methods {
			routes[strings.ToUpper(method)+" "+path] = route
		}
	}
	return routes
}
