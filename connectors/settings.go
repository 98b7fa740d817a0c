package connectors

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Feature is something that a code stands for.
type Feature string

// The features. Their spelling is part of the configuration.
const (
	LogIn            Feature = "login"
	LogOut           Feature = "logout"
	LogInIncoming    Feature = "login_incoming"
	LogInOutgoing    Feature = "login_outgoing"
	LogOutEverywhere Feature = "logout_everywhere"
	Where            Feature = "where"
	ChangePIN        Feature = "change_pin"
	Who              Feature = "who"
)

// TakesTime reports whether the feature's code may be followed by *HOURS or *HOURS*MINUTES.
func (f Feature) TakesTime() bool { return f == LogIn || f == LogInIncoming || f == LogInOutgoing }

var defaultCodes = map[Feature]string{
	LogIn: "*11", LogOut: "*12", LogInIncoming: "*13", LogInOutgoing: "*14",
	LogOutEverywhere: "*16", Where: "*17", ChangePIN: "*18",
}

const maxCodeLength = 8

// whoSuffix makes the default code for [Who] of the log-in code. Dialplans have always sent that to a node, as a
// log-in for no time, so it hides none of a site's extensions.
const whoSuffix = "*0"

// Settings are a site's choices for its desks. The zero value is the default.
type Settings struct {
	// Codes replaces default codes. An empty code turns its feature off.
	Codes map[Feature]string
	// Emergency numbers always get Pass and the desk's own identity. The dialplan
	// must keep them from the hook as well: this is only the second line.
	Emergency roles.Patterns
	// Handsets are the endpoints whose SIP registrations report a handset's location.
	Handsets roles.Patterns
	// Asked are the numbers of peers whose users a node finds by enquiry, where a table would send the call home.
	Asked roles.Patterns
	// Screens says what the phones are sent about their users.
	Screens Screens
}

// ActiveCodes returns the code of each feature that is on.
func (s Settings) ActiveCodes() map[Feature]string {
	codes := maps.Clone(defaultCodes)
	maps.Copy(codes, s.Codes)
	if _, chosen := codes[Who]; !chosen && codes[LogIn] != "" {
		codes[Who] = codes[LogIn] + whoSuffix
	}
	maps.DeleteFunc(codes, func(_ Feature, code string) bool { return code == "" })
	return codes
}

// Validate reports everything that is wrong with the settings.
func (s Settings) Validate() error {
	var problems []error
	known := Settings{}.ActiveCodes()
	for _, feature := range slices.Sorted(maps.Keys(s.Codes)) {
		if known[feature] == "" {
			problems = append(problems, fmt.Errorf("there is no feature %q: the features are %v",
				feature, slices.Sorted(maps.Keys(known))))
		}
	}
	codes := s.ActiveCodes()
	if codes[Who] == codes[LogIn]+whoSuffix {
		delete(codes, Who) // it is as sound as the log-in code
	}
	features := slices.Sorted(maps.Keys(codes))
	for _, feature := range features {
		code := codes[feature]
		if len(code) > maxCodeLength || strings.Trim(code, "0123456789*#") != "" {
			problems = append(problems, fmt.Errorf("the code for %s, %q, must have up to %d of the keys 0-9, * and #",
				feature, code, maxCodeLength))
		}
		if s.Emergency.Match(code) {
			problems = append(problems, fmt.Errorf("the code for %s, %s, is an emergency number", feature, code))
		}
		for _, other := range features {
			if other > feature && codes[other] == code ||
				other.TakesTime() && strings.HasPrefix(code, codes[other]+"*") {
				problems = append(problems, fmt.Errorf("the codes for %s and %s, %s and %s, cannot be told apart",
					feature, other, code, codes[other]))
			}
		}
	}
	return errors.Join(problems...)
}
