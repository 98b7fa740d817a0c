package console_test

import (
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

type response struct {
	status int
	header http.Header
	body   string
}

func (s *site) request(route, body string, header map[string]string) response {
	method, path, _ := strings.Cut(route, " ")
	request := must(http.NewRequestWithContext(s.t.Context(), method, s.url+path, strings.NewReader(body)))
	for name, value := range header {
		request.Header.Set(name, value)
	}
	answer, err := http.DefaultClient.Do(request)
	check(s.t, err)
	defer answer.Body.Close()
	return response{answer.StatusCode, answer.Header, string(must(io.ReadAll(answer.Body)))}
}

// session logs in, and returns the headers that the console's own page would send.
func (s *site) session(tokenFile string) map[string]string {
	answer := s.request("POST /console/session", `{"token":"`+s.token(tokenFile)+`"}`, nil)
	cookie := must(http.ParseSetCookie(answer.header.Get("Set-Cookie")))
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || strings.Contains(answer.body+cookie.Value, s.token(tokenFile)) {
		s.t.Errorf("the log-in gave %v and %s", cookie, answer.body)
	}
	var identity struct{ Key string }
	check(s.t, json.Unmarshal([]byte(answer.body), &identity))
	return map[string]string{"Cookie": cookie.Name + "=" + cookie.Value, "X-Console-Key": identity.Key, "Sec-Fetch-Site": "same-origin"}
}

func with(header map[string]string, name, value string) map[string]string {
	header = maps.Clone(header)
	header[name] = value
	return header
}

func TestOnlyTheConsolesOwnPageCanAct(t *testing.T) {
	s := startAlone(t, "")
	admin, reader, ended := s.session(config.AdminTokenFile), s.session(config.ReadTokenFile), s.session(config.AdminTokenFile)
	s.request("DELETE /console/session", "", ended)
	const add = "POST /console/v1/users"
	for _, step := range []struct {
		name, route string
		header      map[string]string
		status      int
	}{
		{"nobody", "GET /console/v1/users", nil, 401},
		{"the cookie alone", "GET /console/v1/users", with(admin, "X-Console-Key", ""), 401},
		{"the key alone", add, with(admin, "Cookie", ""), 401},
		{"another session's key", add, with(admin, "X-Console-Key", reader["X-Console-Key"]), 401},
		{"a session that has ended", add, ended, 401},
		{"the cookie at the API", "GET /v1/users", admin, 401},
		{"another site", add, with(admin, "Sec-Fetch-Site", "cross-site"), 403},
		{"another port", add, with(admin, "Sec-Fetch-Site", "same-site"), 403},
		{"another site in an old browser", add, with(with(admin, "Sec-Fetch-Site", ""), "Origin", "https://other.example"), 403},
		{"a log-in from another site", "POST /console/session", with(admin, "Sec-Fetch-Site", "cross-site"), 403},
		{"a reader's change", add, reader, 403},
		{"a reader's backup", "GET /console/v1/backup", reader, 403},
		{"a reader", "GET /console/v1/users", reader, 200},
		{"an administrator", add, admin, 201},
	} {
		if got := s.request(step.route, `{"number":"1001"}`, step.header); got.status != step.status {
			t.Errorf("%s: got %d %s, want %d", step.name, got.status, got.body, step.status)
		}
	}
	for _, body := range []string{`{"token":""}`, `{"token":"wrong"}`, `token=`, `{"token":"` + strings.Repeat("x", 5000) + `"}`} {
		if got := s.request("POST /console/session", body, nil); got.status < 400 || got.header.Get("Set-Cookie") != "" {
			t.Errorf("%.20s: got %d", body, got.status)
		}
	}
}

func TestReadersPushOutOnlyEachOther(t *testing.T) {
	s := startAlone(t, "")
	admin, reader := s.session(config.AdminTokenFile), s.session(config.ReadTokenFile)
	for range 100 {
		s.session(config.ReadTokenFile)
	}
	if a, r := s.request("GET /console/session", "", admin), s.request("GET /console/session", "", reader); a.status != 200 || r.status != 401 {
		t.Errorf("the administrator gets %d, and the first reader %d", a.status, r.status)
	}
}

func TestThePageIsSelfContainedAndMakesNoMarkup(t *testing.T) {
	policy := startAlone(t, "").request("GET /", "", nil).header.Get("Content-Security-Policy")
	for _, want := range []string{"default-src 'none'", "script-src 'self';", "frame-ancestors 'none'", "require-trusted-types-for 'script'"} {
		if !strings.Contains(policy, want) {
			t.Errorf("the policy %q lacks %s", policy, want)
		}
	}
	forbidden := regexp.MustCompile(`https?://[^w]|https?://www\.[^w]|innerHTML|outerHTML|insertAdjacentHTML|eval\(`)
	for _, file := range must(filepath.Glob("assets/*")) {
		if found := forbidden.Find(must(os.ReadFile(file))); found != nil {
			t.Errorf("%s has %s", file, found)
		}
	}
}
