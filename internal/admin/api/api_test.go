package api

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/golden"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestReference(t *testing.T) {
	routes := newFixture(t).routes()
	page := "\n| Route | Does |\n|---|---|\n"
	for _, route := range slices.SortedFunc(maps.Keys(routes), func(a, b string) int {
		return cmp.Or(cmp.Compare(strings.Fields(a)[1], strings.Fields(b)[1]), cmp.Compare(a, b))
	}) {
		page += fmt.Sprintf("| `%s` | %s |\n", route, routes[route].Summary)
	}
	golden.Tail(t, "../../../docs/api.md", page)
}

func TestEveryRouteNeedsAToken(t *testing.T) {
	f := newFixture(t)
	for _, route := range append(slices.Collect(maps.Keys(f.routes())), "GET /v1/openapi.json", "GET /v1/", "GET /v1/nothing") {
		route = regexp.MustCompile(`\{\w+\}`).ReplaceAllString(route, "1001")
		for _, token := range []string{"", "wrong", adminToken + "x"} {
			if got := f.send(token, route, "{}"); got.Code != http.StatusUnauthorized || got.Header().Get("WWW-Authenticate") == "" {
				t.Errorf("%s with the token %q: got %d", route, token, got.Code)
			}
		}
		if route == "GET /v1/events" {
			continue // it never ends: see TestEventStream
		}
		reads := strings.HasPrefix(route, "GET ") && route != "GET /v1/backup"
		if got := f.send(readToken, route, "{}").Code; reads == (got == http.StatusForbidden) || got == http.StatusUnauthorized {
			t.Errorf("%s with the read-only token: got %d", route, got)
		}
	}
	if want := `route="POST /v1/users" from=192.0.2.1:1234 why="this needs the admin token`; !strings.Contains(f.log.String(), want) {
		t.Errorf("the log lacks %s", want)
	}
}

func TestProblemsNameTheCauseAndNeverThePIN(t *testing.T) {
	const pin = "73915824"
	f, answers := newFixture(t), ""
	for _, step := range []struct {
		route, body string
		status      int
		part        string
	}{
		{"POST /v1/users", `{"number":"1001","pin":"PIN"}`, 201, `"has_pin":true`},
		{"POST /v1/users", `{"number":"1001","pin":"PIN"}`, 409, "already"},
		{"POST /v1/users", `{"pin":"PIN"}`, 422, "number"},
		{"POST /v1/users", `{"number":"","pin":"PIN"}`, 422, "is no number"},
		{"POST /v1/users", `{"number":"2001","pin":"PIN"}`, 422, "cannot be a user of berlin"},
		{"POST /v1/users", `{"number":"1002","pin":PIN}`, 422, "body.pin"},
		{"POST /v1/users", `{"number":"1002","pin":"PINx"}`, 422, "PIN"},
		{"POST /v1/users", `{"number":"1002","pin":"PIN","title":"Ada"}`, 422, "body.title"},
		{"POST /v1/users", `{"number":"1002","pin":"PIN"`, 400, "JSON"},
		{"PATCH /v1/users/1002", `{"pin":"PIN"}`, 404, "no user 1002"},
		{"POST /v1/login", `{"user":"1001","desk":"1501","pin":"PIN0"}`, 403, `"code":"pumUserFailedAuthentication"`},
		{"POST /v1/login", `{"user":"1001","desk":"9501","pin":"PIN"}`, 422, "belongs to no site"},
		{"POST /v1/login", `{"desk":"1501","pin":"PIN"}`, 422, "either user or alternative_id"},
		{"POST /v1/login", `{"user":"1001","desk":"1501","by":"1002"}`, 422, "their PIN"},
		{"POST /v1/login", `{"user":"1001","desk":"1501","pin":"PIN","option":"any"}`, 422, "allcall"},
		{"POST /v1/logout", `{"user":"1001","pin":"PIN"}`, 404, "pumUserNotRegistered"},
		{"POST /v1/logout", `{"user":"1001","desk":"front"}`, 422, "is no number"},
		{"POST /v1/interrogate", `{"user":"1001","desk":"front"}`, 422, "is no number"},
		{"GET /v1/users/1001/location", "", 409, "logged in nowhere"},
		{"GET /v1/users/ada/location", "", 422, "is no number"},
		{"POST /v1/users/ada/check", "", 422, "is no number"},
		{"PUT /v1/users/ada/messages", `{"count":1}`, 422, "is no number"},
		{"POST /v1/handsets/attach", `{}`, 422, "either number or alternative_id"},
		{"POST /v1/login", `{"user":"1001","desk":"1501","pin":"PIN"}`, 200, `"site":"berlin"`},
		{"GET /v1/users/1001", "", 200, `"desk":"1501"`},
		{"GET /v1/desks/1501", "", 200, `"users":["1001"]`},
		{"GET /v1/desks/1502", "", 200, `"users":[]`},
		{"GET /v1/desks/9501", "", 404, "not a number of berlin"},
		{"GET /v1/users?limt=5", "", 422, "limt"},
		{"GET /v1/explain?number=1001&peer=rome", "", 422, "no peer"},
		{"DELETE /v1/login", "", 405, "takes POST"},
		{"GET /v1/user", "", 404, "no such route"},
	} {
		answers += f.expect(step.route, strings.ReplaceAll(step.body, "PIN", pin), step.status, step.part)
	}
	if all := answers + f.log.String(); strings.Contains(all, pin) {
		t.Errorf("the PIN shows:\n%s", all)
	}
}

func TestACheckListsASessionAtHomeOnce(t *testing.T) {
	f := newFixture(t)
	f.expect("POST /v1/users", `{"number":"1001"}`, http.StatusCreated, "")
	f.expect("POST /v1/login", `{"user":"1001","desk":"1501"}`, http.StatusOK, "")
	if found := decoded[Page[Finding]](f.expect("POST /v1/users/1001/check", "", http.StatusOK, "agreed")).Items; len(found) != 1 {
		t.Errorf("got %+v", found)
	}
}

func TestBodyLimit(t *testing.T) {
	f, user := newFixture(t), `{"number":"1001"}`
	atLimit := user + strings.Repeat(" ", maxBody-len(user))
	f.expect("POST /v1/users", atLimit+" ", http.StatusRequestEntityTooLarge, "over 1 MiB")
	f.expect("POST /v1/users", atLimit, http.StatusCreated, "1001")
}

func TestAStoreThatIsAwayIs503(t *testing.T) {
	f := newFixture(t)
	f.Store.Close()
	f.expect("GET /v1/users", "", http.StatusServiceUnavailable, "")
	f.expect("POST /v1/login", `{"user":"1001","desk":"1501","pin":"2580"}`, http.StatusServiceUnavailable, "")
}

func TestPaging(t *testing.T) {
	f := newFixture(t)
	var all, handsets []string
	var changes []roles.UserChange
	for i := range 2001 {
		change := roles.UserChange{Number: fmt.Sprint(10000 + i)}
		if all = append(all, change.Number); i%900 == 0 {
			handsets, change.Edit = append(handsets, change.Number), func(p *state.Profile) { p.Kind = state.Handset }
		}
		changes = append(changes, change)
	}
	must(f.Site.SaveUsers(t.Context(), changes...))
	for query, want := range map[string][]string{
		"users?limit=667": all, "users?limit=1000": all, "users?limit=10000": all, "handsets?limit=1": handsets, "users?limit=5&search=999": {"10999", "11999"},
	} {
		var got []string
		for after, more := "", true; more; more = after != "" {
			page := decoded[Page[User]](f.expect("GET /v1/"+query+"&after="+after, "", http.StatusOK, ""))
			if after = page.Next; query == "users?limit=667" && len(page.Items) != 667 {
				t.Errorf("a page has %d items", len(page.Items))
			}
			for _, user := range page.Items {
				got = append(got, user.Number)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %d users, want %d", query, len(got), len(want))
		}
	}
}
