package dialogue

import (
	"slices"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

func isExtension(entry string) bool {
	return slices.Contains([]string{"0", "21", "101", "1002"}, entry)
}

func TestWhatFollowsACode(t *testing.T) {
	const in = connectors.LogIn
	for dialled, want := range map[string]request{
		"*11#":               {feature: in},
		"*11*8":              {feature: in, limit: 8 * time.Hour},
		"*11*0*30#":          {feature: in, limit: 30 * time.Minute},
		"*11*0*120":          {feature: in, limit: 2 * time.Hour},
		"*11*21*30":          {feature: in, limit: 21*time.Hour + 30*time.Minute},
		"*11*168":            {feature: in, limit: 168 * time.Hour},
		"*11*101":            {feature: in, number: "101"},
		"*11*1002":           {feature: in, number: "1002"},
		"*11*1023":           {feature: in, number: "1023"},
		"*11*21*0730":        {feature: in, number: "21", pin: "0730"},
		"*11*77*0730":        {feature: in, number: "77", pin: "0730"},
		"*11#1002#7391#":     {feature: in, number: "1002", pin: "7391"},
		"*11*1002*7391*0*45": {feature: in, number: "1002", pin: "7391", limit: 45 * time.Minute},
		"*16*21":             {feature: connectors.LogOutEverywhere, number: "21"},
		"*11*0#":             {feature: connectors.Who},
	} {
		if got, ok := parseRequest(connectors.Settings{}, dialled, isExtension); !ok || got != want {
			t.Errorf("%s is %+v (%v), want %+v", dialled, got, ok, want)
		}
	}
}

func TestCodesCanBeSwappedNestedAndTurnedOff(t *testing.T) {
	settings := connectors.Settings{Codes: map[connectors.Feature]string{
		connectors.LogIn: "*12", connectors.LogOut: "*11", connectors.Where: "",
		connectors.LogOutEverywhere: "*11*1", connectors.ChangePIN: "*12#",
	}}
	if err := settings.Validate(); err != nil {
		t.Fatal(err)
	}
	for dialled, want := range map[string]connectors.Feature{
		"*12": connectors.LogIn, "*12*0": connectors.Who, "*17": "",
		"*11*1": connectors.LogOutEverywhere, "*11*1002": connectors.LogOut, "*12#": connectors.ChangePIN,
	} {
		if got, _ := parseRequest(settings, dialled, isExtension); got.feature != want {
			t.Errorf("%s is %q, want %q", dialled, got.feature, want)
		}
	}
}
