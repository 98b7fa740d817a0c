package connectors

import (
	"maps"
	"testing"
)

func TestALogShowsNothingBehindACode(t *testing.T) {
	for dialled, want := range map[string]string{
		"*11*1002*7391": "*11...", "*1110027391": "*11...", "711#1002#7391": "711...",
		"*97": "*97", "0301234567": "0301234567",
	} {
		if got := (Call{Number: dialled}).Logged(); got != want {
			t.Errorf("%s is logged as %s, want %s", dialled, got, want)
		}
	}
}

func TestOnlyOurCodesLoseTheirEntries(t *testing.T) {
	for dialled, want := range map[string]string{
		"*16*1002*7391": "*16", "*11#1002": "*11", "*12#": "*12#", "*72*0171": "*72*0171", "*161": "*161",
	} {
		if got := (Settings{}).WithoutEntries(dialled); got != want {
			t.Errorf("%s becomes %s, want %s", dialled, got, want)
		}
	}
}

func TestTheCodeForWhoFollowsTheLogInCode(t *testing.T) {
	for want, codes := range map[string]map[Feature]string{
		"*11*0": nil, "12345678*0": {LogIn: "12345678"}, "": {LogIn: ""}, "*15": {Who: "*15"},
	} {
		settings := Settings{Codes: maps.Clone(codes)}
		if got := settings.ActiveCodes()[Who]; got != want || settings.Validate() != nil {
			t.Errorf("%v: the code is %q, want %q (%v)", codes, got, want, settings.Validate())
		}
	}
}
