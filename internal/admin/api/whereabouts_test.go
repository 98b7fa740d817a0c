package api

import (
	"net/http"
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestWhereaboutsPageFromVisitorsIntoOwnUsers(t *testing.T) {
	f := newFixture(t)
	for _, number := range []string{"1001", "1002", "1003"} {
		f.expect("POST /v1/users", `{"number":"`+number+`","name":"Own"}`, http.StatusCreated, "")
		f.expect("POST /v1/login", `{"user":"`+number+`","desk":"15`+number+`"}`, http.StatusOK, "")
	}
	err := state.Update(t.Context(), f.Store, func(tx *state.Tx) error {
		for _, number := range []string{"2001", "2002"} {
			state.Edit[state.Visit](tx, number).Sessions = []state.Session{{Place: state.Place{Site: "1000", Desk: "1599", Services: state.AllServices}}}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	all := []string{"2001", "2002", "1001", "1002", "1003"}
	for query, want := range map[string][]string{
		"limit=1": all, "limit=2": all, "limit=3": all, "limit=9": all, "limit=1&search=OWN": all[2:], "limit=1&search=1599": all[:2],
	} {
		var got []string
		for after, more := "", true; more; more = after != "" {
			page := decoded[Page[Session]](f.expect("GET /v1/whereabouts?"+query+"&after="+after, "", http.StatusOK, ""))
			for _, session := range page.Items {
				got = append(got, session.User)
			}
			after = page.Next
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", query, got, want)
		}
	}
}
