package report_test

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

const anna, ben = pbxtest.Anna, pbxtest.Ben

func TestMessagesLeftWhileNoNodeListened(t *testing.T) {
	pbxtest.Network(t, func(_ *testing.T, berlin, paris *pbxtest.Site) {
		paris.LogIn(anna, "2101", qsig.AllCall)
		berlin.PBX.With(func() { berlin.PBX.Mailboxes[anna], berlin.PBX.Mailboxes[ben] = 3, 4 })
		berlin.Monitor.Connected(connectors.Survey{})
		paris.LogIn(ben, "2102", qsig.InCall)
		paris.WantLamps(map[string]int{"2101": 3, "2102": 4})
	})
}

func TestAnotherMessageCentreIsNotOverruled(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		if err := paris.Roles.SetMessages(t.Context(), anna, qsig.Speech, 5); err != nil {
			t.Fatal(err)
		}
		paris.LogIn(anna, "2101", qsig.AllCall)
		berlin.Monitor.Connected(connectors.Survey{})
		paris.WantLamps(map[string]int{"2101": 5})
	})
}
