package userlist

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// failer is what tests and properties have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

type testSite struct {
	*roles.Site
	t     failer
	store state.Store
}

func newSite(t failer) testSite { return siteOn(t, new(memstore.Store)) }

func siteOn(t failer, store state.Store) testSite {
	t.Helper()
	numbers, err := roles.ParsePatterns("1.", "0.", "+49.", "49.")
	must(t, err)
	site, err := roles.New(roles.Config{
		PINX: roles.PINX{Name: "berlin", Number: "100", Numbers: numbers}, Store: store, Key: make([]byte, roles.KeySize),
	})
	must(t, err)
	return testSite{site, t, store}
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func fixture(t failer, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/" + name)
	must(t, err)
	return string(data)
}

func (s testSite) try(list string, options Options) (Summary, error) {
	return Import(context.Background(), s.Site, s.store, []byte(list), options)
}

func (s testSite) load(list string) Summary {
	s.t.Helper()
	summary, err := s.try(list, Options{})
	must(s.t, err)
	return summary
}

// refuses checks that a list changes nothing, and that its error has all the words.
func (s testSite) refuses(list string, words ...string) Summary {
	s.t.Helper()
	before := s.export()
	summary, err := s.try(list, Options{})
	if !errors.Is(err, ErrRefused) || len(summary.Problems) == 0 {
		s.t.Fatalf("got %v and %+v, want a refusal", err, summary)
	}
	for _, word := range words {
		if !strings.Contains(err.Error(), word) {
			s.t.Fatalf("the error lacks %q: %v", word, err)
		}
	}
	if after := s.export(); after != before {
		s.t.Fatalf("a refused list changed the users to\n%s", after)
	}
	return summary
}

func (s testSite) export() string {
	s.t.Helper()
	var out strings.Builder
	_, err := Export(context.Background(), s.store, &out)
	must(s.t, err)
	return out.String()
}

func (s testSite) user(number string) *state.User {
	s.t.Helper()
	user, err := state.Get[state.User](context.Background(), s.store, number)
	must(s.t, err)
	return user
}

func (s testSite) users() []*state.User {
	s.t.Helper()
	users, err := state.List[state.User](context.Background(), s.store, "", 100_000)
	must(s.t, err)
	return users
}

type person struct{ number, name, pin string }

var theThree = []person{{"1501", "Zoë Müller", "0472"}, {"1502", "Test User, Two", "918273"}, {"1503", "D'Arcy Łukasik", ""}}

// has checks that the site has just these users.
func (s testSite) has(want ...person) {
	s.t.Helper()
	if !slices.EqualFunc(s.users(), want, func(user *state.User, p person) bool {
		return user.Number == p.number && user.Name == p.name && (s.HasPIN(user, p.pin) || p.pin == "" && user.PIN == nil)
	}) {
		s.t.Fatalf("want %q, with their PINs, but have\n%s", want, s.export())
	}
}

func counts(t testing.TB, s Summary, want string) {
	t.Helper()
	if got := fmt.Sprintf("%d added, %d changed, %d unchanged, %d skipped", s.Added, s.Changed, s.Unchanged, s.Skipped); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
}

// manyUsers makes a list whose rows are not in the order of their numbers.
func manyUsers(count int, header string, row func(number int) string) []byte {
	list := append(make([]byte, 0, len(header)+1+count*(len(row(10_000_000+count))+2)), header+"\n"...)
	for i := range count {
		list = append(append(list, row(10_000_000+i*7919%count)...), '\n')
	}
	return list
}

func plainUsers(count int) []byte {
	return manyUsers(count, "number,name,pin", func(n int) string { return fmt.Sprintf("%d,Zoë Müller %d,%06d", n, n, n%999_983) })
}
