package dialogue

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func TestCodesCanBeSwappedAndTurnedOff(t *testing.T) {
	swapped := connectors.Settings{Codes: map[connectors.Feature]string{connectors.LogIn: "*12", connectors.LogOut: "*11", connectors.Where: ""}}
	if feature, _, _ := featureOf(swapped, "*12"); swapped.Validate() != nil || feature != connectors.LogIn {
		t.Errorf("*12 is %q: %v", feature, swapped.Validate())
	}
	if _, _, ok := featureOf(swapped, "*17"); ok {
		t.Error("a feature that is off still has its code")
	}
}
