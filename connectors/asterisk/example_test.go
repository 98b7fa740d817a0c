package asterisk_test

import (
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
)

// A provisioning tool can check a switch's settings before any node loads them.
func ExampleConfig_Validate() {
	config := asterisk.Config{
		URL: "http://127.0.0.1:8088", Username: "pum",
		Desks:  map[string]string{"1599": "PJSIP/reception"},
		Trunks: map[string]string{"paris": "SIP/paris"},
	}
	fmt.Println(config.Validate())
	// Output:
	// password is missing
	// trunk paris: endpoint "SIP/paris" must look like PJSIP/name
}

// It can also find out which sound files Asterisk needs for a prompt.
func ExampleConfig_Sounds() {
	config := asterisk.Config{Prompts: map[string]string{"logged_in": "beep&custom/welcome"}}
	fmt.Println(config.Sounds("ask_pin"), config.Sounds("logged_in"))
	// Output: [agent-pass] [beep custom/welcome]
}
