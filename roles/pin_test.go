package roles_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// keyIn logs in as a dialogue does.
func (n *network) keyIn(desk, user, pin string) error {
	s, who := n.owner(desk), roles.Who{User: user, PIN: pin, At: desk}
	return s.TryPIN(n.t.Context(), desk, user, func(ctx context.Context) error {
		return s.NameLock(ctx, who, s.tryLogin(allCall(who, desk)))
	})
}

func (n *network) guess(times int, desk, user string) {
	n.t.Helper()
	for range times {
		n.fails(n.keyIn(desk, user, wrongPIN), qsig.ErrFailedAuthentication)
	}
}

func (n *network) guessing(desk string) roles.Guessing {
	return roles.GuessingAt(must(state.Get[state.Desk](n.t.Context(), &n.owner(desk).store, desk)), time.Now())
}

func TestFiveWrongPINsLockAUserAtThatDeskAlone(t *testing.T) {
	eachOnNetwork(t, homeAndAway, func(_ *testing.T, n *network, desk string) {
		n.guess(4, desk, ada)
		n.ok(n.keyIn(desk, ada, adaPIN)) // which starts the count again
		n.guess(5, desk, ada)
		locked := time.Now()
		n.berlin.restart()
		n.expectSessions(ada, desk+" AllCall") // a lock ends no session
		for _, other := range []string{"1502", "2502"} {
			n.ok(n.keyIn(other, ada, adaPIN))
		}
		time.Sleep(15*time.Minute - time.Second - time.Since(locked))
		n.fails(n.keyIn(desk, ada, adaPIN), roles.ErrLocked)
		time.Sleep(time.Second)
		n.ok(n.keyIn(desk, ada, adaPIN))
	})
}

func TestGuessesByAnyOperationCountAtTheirDesk(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "3501"))
		guesser, owner := roles.Who{User: ada, PIN: wrongPIN, At: "2501"}, roles.Who{User: ada, PIN: adaPIN, At: "2502"}
		for range 2 {
			n.fails(n.paris.Logout(t.Context(), guesser, roles.Filter{}), qsig.ErrFailedAuthentication)
			_, err := n.paris.Interrogate(t.Context(), guesser, roles.Filter{}, false)
			n.fails(err, qsig.ErrFailedAuthentication)
		}
		n.guess(1, "2501", ada)
		n.fails(n.keyIn("2501", ada, adaPIN), roles.ErrLocked)
		n.ok(n.paris.Logout(t.Context(), owner, roles.Filter{}))
	})
}

func TestOneDeskNeverLocksAUserEverywhere(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for range 60 {
			n.equal("a guess worked", n.paris.tryLogin(guess) == nil, false)
			time.Sleep(time.Minute)
			n.equal("the lock at all desks", n.berlin.user(ada).LockedUntil, time.Time{})
		}
	})
}

func TestGuessesFromManyDesksLockEverywhere(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		for i := range 15 {
			n.guess(1, fmt.Sprint(1500+i%5*1000+i), ada)
			if i == 7 {
				n.ok(n.keyIn("1599", ada, adaPIN)) // her own log-in gives the guesser no fresh start
			}
		}
		n.fails(n.keyIn("2599", ada, adaPIN), roles.ErrLocked)
		time.Sleep(15 * time.Minute)
		n.ok(n.keyIn("2599", ada, adaPIN))
	})
}

func TestOtherRefusalsAreNotCalledALock(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.berlin.save(ada, "", func(p *state.Profile) { p.Disabled = true })
		err := n.keyIn("2501", ada, adaPIN)
		n.fails(err, qsig.ErrNotAuthorized)
		n.equal("it is a lock", errors.Is(err, roles.ErrLocked), false)
		n.equal("the desk's wrong PINs", len(n.guessing("2501").WrongPINs), 0)
	})
}

func TestAnEntryThatNamesNobodyIsNotRecorded(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		swapped := roles.Who{AlternativeID: adaPIN, PIN: ada, At: "2501"}
		said := fmt.Sprint(
			n.paris.tryLogin(allCall(swapped, "2501")),
			n.paris.Logout(t.Context(), swapped, roles.Filter{}),
			failure(n.paris.Interrogate(t.Context(), swapped, roles.Filter{}, false)),
			n.paris.takeEvents(), n.berlin.takeEvents())
		if strings.Contains(said, adaPIN) || strings.Count(said, "refused") != 2 {
			t.Errorf("the errors and events are %s", said)
		}
	})
}

func TestAGuessingDeskIsSlowedAndThenBarred(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.guess(2, "2501", ben)
		n.equal("the pause after slips", n.guessing("2501").Pause, time.Duration(0))
		n.guess(4, "2501", ada)
		n.ok(n.keyIn("2501", ben, benPIN)) // which forgives his own slips alone
		n.equal("the pause after guesses", n.guessing("2501").Pause, 2*time.Second)
		n.guess(3, "2501", assistant)
		for range 3 {
			n.fails(n.keyIn("2501", "1777", wrongPIN), qsig.ErrInvalidServedUserNumber)
		}
		n.paris.restart()
		n.forget()
		n.fails(n.keyIn("2501", ben, benPIN), roles.ErrBarred)
		n.expect()
		n.ok(n.keyIn("2502", ada, adaPIN))

		time.Sleep(15 * time.Minute)
		n.guess(1, "2501", ada)
		n.fails(n.keyIn("2501", ben, benPIN), roles.ErrBarred)
		n.ok(n.paris.Unbar(t.Context(), "2501"))
		n.ok(n.keyIn("2501", ben, benPIN))
	})
}
