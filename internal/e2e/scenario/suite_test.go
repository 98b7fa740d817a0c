package scenario

import (
	"context"
	"flag"
	"fmt"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var asterisk *lab.Asterisk

func TestMain(m *testing.M) {
	// The scenarios mostly listen to prompts, so more can run at once than there are cores.
	if err := flag.Set("test.parallel", "4"); err != nil {
		panic(err)
	}
	os.Exit(testbed.MainWithAsterisk(&asterisk, m.Run))
}

func TestAsterisk(t *testing.T) { runSuite(t, asterisk, asterisk, basics(), features()) }

// The HTTP hook differs only in how a verdict travels, so it runs where that matters.
func TestAsteriskWithHTTPHook(t *testing.T) {
	hooked := asterisk.WithHTTPHook()
	runSuite(t, hooked, hooked, only(basics(), "faults-embedded"), only(features(), "calls"))
}

func only(groups []group, names ...string) []group {
	return slices.DeleteFunc(groups, func(g group) bool { return !slices.Contains(names, g.name) })
}

// A group is scenarios that run in turn on one network.
type group struct {
	name string
	// These say which sites keep their state in Redis.
	berlinRedis, parisRedis bool
	berlinPolicy            string
	parisPolicy             string
	scenarios               []func(*world)
}

// basics are the groups that run on each store.
func basics() (groups []group) {
	for _, redis := range []bool{false, true} {
		for _, g := range []group{
			{name: "walk", scenarios: []func(*world){callsFollowTheUser, ordinaryCallsAreUntouched, linkCarriesTheStandardOperations, garbageOnTheQSIGPort}},
			{name: "refusals", scenarios: []func(*world){wrongPINAndUnknownUser, lockedUser, callerHangsUpAtEachStep}},
			{name: "faults", scenarios: []func(*world){sidecarFrozen, sidecarKilled, sidecarStopped, switchRestarts}},
		} {
			g.name += map[bool]string{false: "-embedded", true: "-redis"}[redis]
			g.berlinRedis, g.parisRedis = redis, redis
			groups = append(groups, g)
		}
	}
	return groups
}

func features() []group {
	return []group{
		{name: "codes", berlinRedis: true, scenarios: []func(*world){
			logInForOneDirection, logInForATime, logOutEverywhereAndWhere, changePIN,
		}},
		{name: "calls", parisRedis: true, scenarios: []func(*world){
			outgoingCallsShowTheUser, callLimitEndsTheSession, callsHandledAtHome, forgedHeaderGainsNothing, loggedOutDeskIsRestricted,
			userWhoIsLoggedInNowhere, forwarding, forwardingLoopsEnd, awkwardNamesStayText, numbersAndPrivacySurvive,
			editingKeepsSessions, oddDiallingDodgesNoRestriction, emergencyCalls, homeIsUnreachable,
		}},
		{name: "lamps", parisRedis: true, scenarios: []func(*world){
			messageLampFollows, busyLampFollows, handsetRoams, baseKeepsRefreshing,
			userAtAHandset, handsetsAreCaughtUpWith, lampsAfterRestarts,
		}},
		{
			name: "policies", berlinRedis: true, berlinPolicy: `second_login = "refuse"`,
			parisPolicy: fmt.Sprintf("shared_desks = [%q]\nfixed_desks = { %q = \"2001\" }", sharedDesk, fixedDesk),
			scenarios:   []func(*world){secondLogInIsRefused, deskIsTakenOver, deskIsShared, deskIsFixed},
		},
		{name: "desks", parisRedis: true, parisPolicy: briefLimit, scenarios: []func(*world){
			oneKeyLogsIn, guessingDeskIsBarred, aCallHoldsItsSession, idleSessionEnds,
		}},
	}
}

// networkSize is how many users and desks each site has for one group's scenarios.
const networkSize = 50

func runSuite(t *testing.T, berlin, paris lab.Kind, lists ...[]group) {
	t.Logf("berlin runs %v, paris %v", berlin, paris)
	for _, groups := range lists {
		for _, g := range groups {
			t.Run(g.name, func(t *testing.T) {
				t.Parallel()
				g.run(t, berlin, paris)
			})
		}
	}
}

func (g group) run(t *testing.T, berlin, paris lab.Kind) {
	state := func(redis bool) string {
		if !redis {
			return ""
		}
		return fmt.Sprintf("redis = %q", redislab.Start(t))
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	network, err := testbed.Start(ctx, testbed.Config{Dir: t.TempDir(), Size: networkSize, Sites: []testbed.SiteConfig{
		{Name: "berlin", Kind: berlin, State: state(g.berlinRedis), Policy: g.berlinPolicy},
		{Name: "paris", Kind: paris, State: state(g.parisRedis), Policy: g.parisPolicy},
	}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(network.Stop)
	// Each site's first user is kept for the scenarios in which the switch or a policy names them.
	sites := [2]*site{{Site: network.Sites[0], users: 1}, {Site: network.Sites[1], users: 1}}
	for _, scenario := range g.scenarios {
		if !t.Run(nameOf(scenario), func(t *testing.T) { play(t, network, sites, scenario) }) {
			return // it may have left the network broken
		}
	}
}

func nameOf(scenario func(*world)) string {
	name := runtime.FuncForPC(reflect.ValueOf(scenario).Pointer()).Name()
	return name[strings.LastIndex(name, ".")+1:]
}
