package asterisk_test

import (
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

const hookSecret = "Zm9yIHRlc3RzIG9ubHk+/w=="

// serveHook serves the hook of a connector that never connects.
func serveHook(t *testing.T, s *script, log io.Writer) *httptest.Server {
	config := asterisk.Config{URL: "http://127.0.0.1:1", Username: "pum", Password: "unused"}
	without := must(asterisk.New(config, &script{}, nil))
	config.HookSecret = hookSecret
	present := []*asterisk.Connector{without, must(asterisk.New(config, s, nil))}
	mux := http.NewServeMux()
	mux.Handle(asterisk.HookRoute, asterisk.HookHandler(func() []*asterisk.Connector { return present }, slog.New(slog.NewTextHandler(log, nil))))
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server
}

func TestHookAdmitsOnlyRoutingWithTheSecret(t *testing.T) {
	s, logged := &script{incoming: always(connectors.Verdict{Action: connectors.Pass})}, &logBuffer{}
	server := serveHook(t, s, logged)
	const question = "v1,1000,eA==,eA==,eA==,route,eDE=,,,,allowed,"
	for body, want := range map[string]int{
		question + hookSecret + "\n":             http.StatusOK,
		question:                                 http.StatusUnauthorized,
		question + hookSecret[1:]:                http.StatusUnauthorized,
		strings.Repeat(",", 20_000) + hookSecret: http.StatusUnauthorized,
		hookSecret:                               http.StatusBadRequest,
		strings.Replace(question, "route", "talk", 1) + hookSecret: http.StatusBadRequest,
	} {
		response, err := server.Client().Post(server.URL+"/hooks/asterisk", "text/plain", strings.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != want {
			t.Errorf("%.80q: got %d, want %d", body, response.StatusCode, want)
		}
	}
	if log := logged.String(); strings.Count(log, "refused") != 1 || strings.Contains(log, hookSecret[1:]) {
		t.Errorf("the log should have one refusal and no secret:\n%s", log)
	}
}

func TestHTTPHookSurvivesBadAnswers(t *testing.T) {
	t.Parallel()
	s := &script{incoming: always(routeTo("1003"))}
	var fault atomic.Value
	faulty := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body) // or the server would not notice that the client has left
		fault.Load().(http.HandlerFunc)(w, r)
	}))
	t.Cleanup(faulty.Close)
	file := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(file, []byte(hookSecret+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	p := newPBX(t, lab.SiteConfig{
		Globals: map[string]string{"PUM_HTTP_NODES": faulty.URL + ", " + serveHook(t, s, io.Discard).URL, "PUM_HTTP_SECRET_FILE": file},
		Dialplan: `
exten => 7,1,Set(CURLOPT(httptimeout)=7.5)
 same => n,Gosub(pum-lookup,s,1(1500))
 same => n,Verbose(0,report:${CURLOPT(httptimeout)})
 same => n,Hangup(17)`,
	})
	const reject = `v1,reject,21,,,,,,1500,Lee\,\~end`
	silence := func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
	for name, answer := range map[string]http.HandlerFunc{
		"an error page": func(w http.ResponseWriter, _ *http.Request) {
			http.Error(w, `"<h1>] $[ ${x}):1"`, http.StatusInternalServerError)
		},
		"a fragment": func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, reject) },
		"a fragment and a stall": func(w http.ResponseWriter, r *http.Request) {
			fmt.Fprint(w, reject)
			w.(http.Flusher).Flush()
			silence(w, r)
		},
	} {
		p.run(name, func(p *pbx) {
			fault.Store(answer)
			p.reaches(p.dial("1001", "*671500"), "1003")
			expect(p, "question", s.asked(), connectors.Call{Number: "1500", Desk: "1001", Caller: "1001", Withheld: true})
		})
	}
	p.run("all stall", func(p *pbx) {
		fault.Store(http.HandlerFunc(silence))
		s.onCall(stall)
		p.goesOn()
		mark := p.Mark()
		p.ends(p.dial("1001", "7"), 486, 17)
		expect(p, "the site's own timeout", p.reported(mark), "7.500")
	})
	expect(p, "the secret is in Asterisk's log", strings.Contains(strings.Join(p.Process.Lines(), "\n"), hookSecret), false)
}
