package roles_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// addNode runs one more node on the site's store, until the function is called.
func (s *site) addNode() (*roles.Site, context.CancelFunc) {
	node := must(roles.New(s.config))
	ctx, stop := context.WithCancel(context.Background())
	go node.Run(ctx)
	return node, stop
}

func TestStoredWorkIsDoneOnceByTheNodesThatAreLeft(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		for range 2 {
			_, stop := n.paris.addNode()
			defer stop()
		}
		first, kill := n.paris.addNode()
		login := allCall(asAda, "2501")
		login.Duration = time.Minute
		must(first.Login(t.Context(), login))
		kill()
		n.forget()

		time.Sleep(5 * time.Minute)
		n.expectSessions(ada)
		ended := slices.DeleteFunc(n.paris.takeEvents(), func(e string) bool { return !strings.HasPrefix(e, "session ended") })
		n.equal("how often it expired", len(ended), 1)
		told := slices.DeleteFunc(n.takeTrace(), func(p packet) bool { return p.from != "paris" || p.message.Type != qsig.MsgSetup })
		n.equal("how often home was told", len(told), 1)
	})
}

func TestWrongPINsAddUpAcrossNodes(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		for range 5 {
			node, stop := n.berlin.addNode()
			n.fails(failure(node.Login(t.Context(), allCall(roles.Who{User: ada, PIN: wrongPIN}, "1501"))), qsig.ErrFailedAuthentication)
			stop()
		}
		n.fails(n.berlin.tryLogin(allCall(asAda, "1501")), qsig.ErrNotAuthorized)
	})
}
