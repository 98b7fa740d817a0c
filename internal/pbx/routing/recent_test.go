package routing

import (
	"strconv"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// MaxCachedAge is for the tests outside the package.
const MaxCachedAge = maxCachedAge

func TestRecentAnswersAreBounded(t *testing.T) {
	var recent recentRoutes
	for i := range 3 * maxCachedRoutes {
		recent.remember(strconv.Itoa(i), connectors.Verdict{})
	}
	_, latestKept := recent.recall(strconv.Itoa(3*maxCachedRoutes - maxCachedRoutes/2))
	if kept := len(recent.young) + len(recent.old); kept > maxCachedRoutes || !latestKept {
		t.Errorf("%d answers are kept, the latest among them: %v", kept, latestKept)
	}
}
