package dialogue_test

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestAGuessingDeskIsSlowedAndBarredAndALockedUserIsTold(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		began := time.Now()
		dial(paris, "2101", "*11*1001", "1#2#3#", strings.Repeat("ask_pin incorrect ", 3)+"goodbye", 21)
		dial(paris, "2101", "*17*1001*4", "5#7391#", "incorrect ask_pin incorrect ask_pin locked", 21)
		if took := time.Since(began); took != (1+2+3)*time.Second {
			t.Errorf("six tries took %v", took)
		}
		dial(paris, "2101", "*11*990017*7391", "", "locked", 21)
		dial(paris, "2102", "*11*1001*7391", "", "logged_in", 16)
		dial(paris, "2101", "*11*1002", "1#2#3#", strings.Repeat("ask_pin incorrect ", 3)+"goodbye", 21)

		dial(paris, "2101", "*11", "", "desk_barred", 21)
		berlin.LogIn(ben, "2101", qsig.AllCall)
		dial(paris, "2101", "*12", "", "logged_out", 16)
	})
}

func TestManyCallsAtOnceGiveADeskNoMoreGuesses(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		var calls sync.WaitGroup
		for i := range 50 {
			call := connectors.Call{Number: fmt.Sprintf("*11*%d*2580", 1600+i), Desk: "2101"}
			calls.Go(func() { paris.Converse(t.Context(), call, new(caller)) })
		}
		calls.Wait()
		if got := berlin.Events.Load(); got != 10 {
			t.Errorf("home refused %d guesses, want 10", got)
		}
	})
}

func TestAFixedDeskKeepsItsUser(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		paris.Policy = roles.Policy{FixedDesks: map[string]string{"2101": anna}}
		paris.Restart()
		paris.LogIn(anna, "2101", qsig.AllCall)
		for _, code := range []string{"*12", "*12*1001"} {
			dial(paris, "2101", code, "", "not_allowed", 21)
		}
		wantAt(berlin, anna, "2101")
		dial(paris, "2101", "*16*1001*7391", "", "logged_out", 16)
	})
}
