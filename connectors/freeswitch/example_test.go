package freeswitch_test

import (
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
)

// A provisioning tool can check a switch's settings before any node loads them.
func ExampleConfig_Validate() {
	config := freeswitch.Config{
		Password: "change-me", Domain: "pbx.example.com",
		Trunks: map[string]freeswitch.Trunk{
			"paris": {Gateway: "paris", Sources: []string{"192.0.2.0/28"}},
			"rome":  {Gateway: "rome", Sources: []string{"192.0.2.9:5080"}},
		},
	}
	fmt.Println(config.Validate())
	// Output: trunk rome: source 192.0.2.9:5080 overlaps one of paris
}
