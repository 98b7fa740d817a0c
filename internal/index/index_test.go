package index_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const lease = 10 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, what string, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(slices.Sorted(slices.Values(got)), want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func update(t *testing.T, store state.Store, edit func(*index.Tx)) (marked index.Marked) {
	t.Helper()
	check(t, state.Update(t.Context(), store, func(raw *state.Tx) (err error) {
		tx := index.Track(raw, index.Watched{Desks: true, Numbers: true})
		edit(tx)
		marked, err = tx.Reindex(time.Now())
		return err
	}))
	return marked
}

func session(desk string, option state.Option) state.Session {
	return state.Session{Place: state.Place{Desk: desk, Option: option, Services: state.AllServices}, ID: state.NewID()}
}

func seat(t *testing.T, store state.Store, user string, sessions ...state.Session) {
	t.Helper()
	update(t, store, func(tx *index.Tx) { tx.Visit(user).Sessions = sessions })
}

func TestWhichChangesMarkNumbers(t *testing.T) {
	ofUser, ofVisit := []string{"1001", "1500", "1501"}, []string{"1001", "1501"}
	notices, messages := []state.Notice{{}}, []state.Message{{}}
	for name, c := range map[string]struct {
		edit func(*state.User, *state.Visit)
		want []string
	}{
		"name":       {func(u *state.User, _ *state.Visit) { u.Name = "Ada" }, ofUser},
		"class":      {func(u *state.User, _ *state.Visit) { u.Class = "local" }, ofUser},
		"disabled":   {func(u *state.User, _ *state.Visit) { u.Disabled = true }, ofUser},
		"forwarding": {func(u *state.User, _ *state.Visit) { u.ForwardTo = "1002" }, ofUser},
		"voicemail":  {func(u *state.User, _ *state.Visit) { u.Voicemail = "1900" }, ofUser},
		"barred":     {func(u *state.User, _ *state.Visit) { u.Barred = state.Speech }, ofUser},
		"detached":   {func(u *state.User, _ *state.Visit) { u.Sessions[0].Detached = true }, ofUser},
		"deleted":    {func(u *state.User, _ *state.Visit) { u.Kind, u.Sessions = "", nil }, ofUser},
		"default desk": {
			func(u *state.User, _ *state.Visit) { u.DefaultDesk = "1502" }, []string{"1001", "1500", "1501", "1502"},
		},
		"visitor's name":  {func(_ *state.User, v *state.Visit) { v.Name = "Ada" }, ofVisit},
		"visitor's class": {func(_ *state.User, v *state.Visit) { v.Class = "gold" }, ofVisit},
		"calls at home":   {func(_ *state.User, v *state.Visit) { v.OutgoingAtHome = true }, ofVisit},
		"session's end":   {func(_ *state.User, v *state.Visit) { v.Sessions[0].Expires = time.Now() }, ofVisit},
		"a handset's location is no desk": {
			func(_ *state.User, v *state.Visit) { v.Sessions[0] = session("1000", state.Located) }, ofVisit,
		},
		"PIN":      {func(u *state.User, _ *state.Visit) { u.PIN, u.Failures = []byte{1}, 1 }, nil},
		"badge":    {func(u *state.User, v *state.Visit) { u.AlternativeID, v.AlternativeID = "b", "b" }, nil},
		"notices":  {func(u *state.User, v *state.Visit) { u.Notices, v.Notices = notices, notices }, nil},
		"messages": {func(u *state.User, v *state.Visit) { u.Messages, v.Messages = messages, messages }, nil},
	} {
		t.Run(name, func(t *testing.T) {
			store := new(memstore.Store)
			update(t, store, func(tx *index.Tx) {
				user, at := tx.User("1001"), session("1501", state.AllCall)
				user.Kind, user.DefaultDesk, user.Sessions = state.Person, "1500", []state.Session{at}
				tx.Visit("1001").Sessions = []state.Session{at}
			})
			check(t, index.FinishOutdated(t.Context(), store, must(index.ReadOutdated(t.Context(), store, ofUser))))

			marked := update(t, store, func(tx *index.Tx) { c.edit(tx.User("1001"), tx.Visit("1001")) })
			expect(t, "told", marked.Numbers, c.want...)
			var stored []string
			for _, mark := range must(state.List[state.Outdated](t.Context(), store, "", 9)) {
				stored = append(stored, mark.Number)
			}
			expect(t, "stored", stored, c.want...)
		})
	}
}

func TestAMarkIsClaimedWhenDueAndOncePerLease(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := new(memstore.Store)
		claims := func(when string, desks []string, numbers ...string) {
			t.Helper()
			expect(t, "desks "+when, must(index.ClaimStale(t.Context(), store, lease, 9)), desks...)
			expect(t, "numbers "+when, must(index.ClaimOutdated(t.Context(), store, lease, 9)), numbers...)
		}
		seat(t, store, "1001", session("1501", state.AllCall))
		desk := must(state.Get[state.Desk](t.Context(), store, "1501"))
		serials := must(index.ReadOutdated(t.Context(), store, []string{"1001", "1501", "1502"}))
		time.Sleep(2*time.Second - time.Millisecond)
		claims("during the head start", nil)
		time.Sleep(time.Millisecond)
		claims("when due", []string{"1501"}, "1001", "1501")
		time.Sleep(lease - time.Millisecond)
		claims("during the lease", nil)
		time.Sleep(time.Millisecond)
		claims("after the lease", []string{"1501"}, "1001", "1501")

		check(t, index.FinishStale(t.Context(), store, desk))
		check(t, index.FinishOutdated(t.Context(), store, serials))
		time.Sleep(lease)
		claims("once finished", nil)
	})
}

// interrupted lets another writer in just before its first commit.
type interrupted struct {
	state.Store
	other func()
}

func (s *interrupted) Commit(ctx context.Context, changes []state.Change) error {
	if other := s.other; other != nil {
		s.other = nil
		other()
	}
	return s.Store.Commit(ctx, changes)
}

func TestFinishingSparesANewerMark(t *testing.T) {
	store := new(memstore.Store)
	var numbers []string
	for i := range 450 { // several batches
		numbers = append(numbers, fmt.Sprint(1000+i))
		seat(t, store, numbers[i], session("1501", state.AllCall))
	}
	desk := must(state.Get[state.Desk](t.Context(), store, "1501"))
	serials := must(index.ReadOutdated(t.Context(), store, numbers))
	// 1449 is finished by another node and marked again, and 1001 is marked in the middle of the finishing.
	check(t, index.FinishOutdated(t.Context(), store, map[string]uint64{"1449": serials["1449"]}))
	seat(t, store, "1449")
	check(t, index.FinishOutdated(t.Context(), &interrupted{store, func() { seat(t, store, "1001") }}, serials))
	left := must(index.ReadOutdated(t.Context(), store, numbers))
	if len(left) != 2 || left["1001"] == 0 || left["1449"] == 0 {
		t.Errorf("these are still marked: %v", left)
	}
	check(t, index.FinishStale(t.Context(), store, desk))
	if now := must(state.Get[state.Desk](t.Context(), store, "1501")); now.Stale == nil {
		t.Error("the desk has lost its newer mark")
	}
}

func TestADeskRemembersTheLatestWhoLeft(t *testing.T) {
	store := new(memstore.Store)
	var users []string
	for i := range 70 {
		users = append(users, fmt.Sprint(1000+i))
		seat(t, store, users[i], session("1501", state.AllCall))
		seat(t, store, users[i])
	}
	expect(t, "busy lamps", index.BusyLamps(must(state.Get[state.Desk](t.Context(), store, "1501"))), users[6:]...)
}

func TestWhoseCallsRingAtADesk(t *testing.T) {
	store := new(memstore.Store)
	expired := session("1501", state.AllCall)
	expired.Expires = time.Now().Add(-time.Second)
	seat(t, store, "1001", session("1501", state.InCall))
	seat(t, store, "1002", session("1501", state.OutCall), session("1502", state.InCall))
	seat(t, store, "1003", expired)
	seat(t, store, "1004", session("4100", state.AllCall))
	seat(t, store, "4100", session("1000", state.Located))
	for desk, want := range map[string][]string{"1501": {"1001"}, "4100": {"1004", "4100"}, "1000": nil, "1001": nil} {
		var got []string
		for _, visit := range must(index.RingingAt(t.Context(), store, desk)) {
			got = append(got, visit.Number)
		}
		expect(t, desk, got, want...)
	}
}
