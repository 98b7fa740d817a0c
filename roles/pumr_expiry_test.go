package roles_test

import (
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestAnExpiryThatHomeSawFirstIsNoRefusal(t *testing.T) {
	onNetwork(t, func(_ *testing.T, n *network) {
		n.given(roles.Login{Who: asAda, Desk: "2501", Duration: time.Minute})
		n.setFate(once("pumDe-reg.inv", 2*time.Second))
		time.Sleep(2 * time.Minute)
		n.expect("paris → berlin: SETUP pumDe-reg.inv", "berlin → paris: CONNECT pumDe-reg.res")
		n.equal("the events at home", n.berlin.takeEvents(), []string{"session ended: 1001 at paris 2501: its time ran out"})
	})
}
