package roles_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

var guess = allCall(roles.Who{User: ada, PIN: wrongPIN}, "2501")

func TestGuessesAtOneMomentAreAllCounted(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		otherNode := must(roles.New(n.berlin.config))
		outcomes := make(chan error)
		for i := range 40 {
			node := []*roles.Site{n.berlin.Site, otherNode}[i%2]
			go func() { outcomes <- failure(node.Login(t.Context(), allCall(guess.Who, fmt.Sprint(1500+i)))) }()
		}
		var checked int
		for range 40 {
			if errors.Is(<-outcomes, qsig.ErrFailedAuthentication) {
				checked++
			}
		}
		n.equal("the guesses that were checked", checked, 15)
	})
}

func TestAnAdministratorLiftsALock(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		for range 5 {
			n.fails(n.paris.tryLogin(guess), qsig.ErrFailedAuthentication)
		}
		must(n.berlin.SaveUsers(t.Context(), roles.UserChange{Number: ada, Unlock: true}))
		n.ok(n.paris.tryLogin(allCall(asAda, "2501")))
	})
}

func TestNoStoreEventOrErrorHoldsAPIN(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.ok(n.oslo.tryLogin(allCall(asAda, "2501")))
		said := fmt.Sprint(n.oslo.tryLogin(guess), n.berlin.tryLogin(allCall(guess.Who, "1501")), asAda)
		for _, s := range n.sites {
			said += fmt.Sprint(s.takeEvents())
			for _, table := range []state.Table{state.Users, state.Visits, state.Desks, state.Aliases, state.Settings} {
				for _, entry := range must(s.store.Scan(t.Context(), table, "", 100)) {
					said += string(entry.Value)
				}
			}
		}
		if strings.Contains(said, adaPIN) || strings.Contains(said, wrongPIN) || !strings.Contains(said, "wrong PIN for 1001") {
			t.Errorf("they say %q", said)
		}
		n.berlin.save(ben, adaPIN, nil)
		n.equal("equal PINs are stored alike", bytes.Equal(n.berlin.user(ada).PIN, n.berlin.user(ben).PIN), false)
		n.equal("HasPIN", []bool{n.berlin.HasPIN(n.berlin.user(ben), adaPIN), n.berlin.HasPIN(n.berlin.user(ben), benPIN)}, []bool{true, false})
	})
}

func TestPINsRestOnTheSiteKey(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.ok(n.berlin.CheckKey(t.Context()))
		n.ok(n.berlin.CheckKey(t.Context()))
		n.berlin.configure(func(c *roles.Config) { c.Key = bytes.Repeat([]byte{9}, roles.KeySize) })
		n.fails(n.berlin.CheckKey(t.Context()), roles.ErrInvalid)
		n.fails(n.paris.tryLogin(allCall(asAda, "2501")), qsig.ErrFailedAuthentication)
	})
}

func TestAnAdministratorsLogInUsesAPassingPIN(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.ok(n.berlin.tryLogin(allCall(roles.Who{User: ada, Admin: true}, "2501")))
		granted := argumentIn(n, n.takeTrace()[0], qsig.PumRegistr).PIN.Digits
		n.expectSessions(ada, "2501 AllCall")
		n.fails(failure(ask(n.paris, ada, qsig.PumRegistr, registration(ada, granted, "2502"))), qsig.ErrFailedAuthentication)
		time.Sleep(25 * time.Second)
		n.fails(failure(ask(n.paris, ada, qsig.PumRegistr, registration(ada, granted, "2501"))), qsig.ErrFailedAuthentication)
	})
}

func TestChangingAPIN(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		for _, trivial := range []string{"", "738", "7777", "1212", "3456", "8901", "6543", ada, "73a8"} {
			n.fails(n.berlin.ChangePIN(t.Context(), ada, adaPIN, trivial), roles.ErrTrivialPIN)
		}
		n.fails(n.berlin.ChangePIN(t.Context(), ada, wrongPIN, benPIN), qsig.ErrFailedAuthentication)
		n.fails(n.paris.ChangePIN(t.Context(), ada, adaPIN, benPIN), qsig.ErrNotAvailable)
		n.berlin.takeEvents()
		n.ok(n.berlin.ChangePIN(t.Context(), ada, adaPIN, benPIN))
		n.equal("the events", n.berlin.takeEvents(), []string{"PIN changed: 1001 at berlin : changed their PIN"})
		n.fails(n.paris.tryLogin(allCall(asAda, "2501")), qsig.ErrFailedAuthentication)
		n.ok(n.paris.tryLogin(allCall(roles.Who{User: ada, PIN: benPIN}, "2501")))
	})
}
