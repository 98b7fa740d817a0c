package console_test

import (
	"fmt"
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func TestADeskIsUnbarredAndACrowdLoggedOut(t *testing.T) {
	s := startAlone(t, `policy.fixed_desks = { 1503 = "1003" }`)
	for i, name := range []string{"Ada Lovelace", "Max Planck", "Lise Meitner", "Emmy Noether"} {
		s.add(fmt.Sprint(1001+i), name)
	}
	b := open(t, s.url)
	b.logIn(s.token(config.AdminTokenFile))
	const cardShows = `document.body.innerText.includes("Wrong PINs")`
	b.sees("Nobody is logged in")
	b.until("!" + cardShows)

	for i := range 10 {
		if s.tryLogin(fmt.Sprint(1001+i%3), "1501", "1111") == nil {
			t.Fatal("a wrong PIN was taken")
		}
	}
	b.sees("Barred", "1001, 1002, 1003")
	b.until(cardShows)
	b.inspect("barred")
	b.press("Unbar")
	b.sees("1501 takes PINs again")
	b.until("!" + cardShows)

	for user, desk := range map[string]string{"1001": "1501", "1002": "1502", "1003": "1503", "1004": "1604"} {
		check(t, s.tryLogin(user, desk, pin))
	}
	b.sees("Emmy Noether")
	b.press("Log out many")
	b.keys("15A" + kb.Enter)
	b.sees(`Pattern "15A"`)
	b.enter("dialog [name=desks]", "17XX"+kb.Enter)
	b.sees("No session matches")
	b.enter("dialog [name=desks]", "15XX, 17XX"+kb.Enter)
	b.sees("End 2 sessions?", "Left alone at fixed desks: 1")
	b.inspect("crowd")
	if len(s.user("1001").Sessions) == 0 {
		t.Error("the preview has logged her out")
	}
	b.press("Log out")
	b.sees("Ended 2 sessions")
	for user, want := range map[string]int{"1001": 0, "1002": 0, "1003": 1, "1004": 1} {
		if got := len(s.user(user).Sessions); got != want {
			t.Errorf("%s has %d sessions, want %d", user, got, want)
		}
	}
}
