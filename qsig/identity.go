package qsig

import (
	"fmt"
	"io"
	"log/slog"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// UserID names a user by exactly one of a number and an alternative
// identifier of 1 to 20 octets.
type UserID struct {
	Number        PartyNumber
	AlternativeID string
}

const alternativeIDSpec = "alternativeId,size=1..20"

func userLayout(numberName string) schema.Layout {
	return schema.Choice(",exclusive", schema.Field("Number", numberName), schema.Field("AlternativeID", alternativeIDSpec))
}

// PumIdentity names a user by number, by alternative identifier, or by both.
type PumIdentity struct {
	Number        PartyNumber
	AlternativeID string
}

var pumIdentityLayout = schema.Choice("",
	schema.Sequence("both,tag=11", schema.Field("Number", "pisnNumber"), schema.Field("AlternativeID", alternativeIDSpec)),
	schema.Field("Number", "pisnNumber"),
	schema.Field("AlternativeID", alternativeIDSpec+",tag=10"),
)

// PIN is a secret of 1 to 20 octets; without Digits it is absent. It is masked
// under fmt, log/slog and encoding/json, also inside an argument.
type PIN struct {
	Digits           string
	OfActivatingUser bool // it belongs to someone acting for the PUM user
}

var pinLayout = schema.Choice("",
	schema.Field("Digits", "pumUserPin,tag=6,size=1..20,secret").When("OfActivatingUser", false),
	schema.Field("Digits", "activatingUserPin,tag=7,size=1..20,secret").When("OfActivatingUser", true),
)

const mask = "****"

// String returns a mask that does not reveal the length, or "" if absent.
func (p PIN) String() string {
	if p.Digits == "" {
		return ""
	}
	return mask
}

// Format writes the mask for every verb.
func (p PIN) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, p.String()) }

// LogValue returns the mask.
func (p PIN) LogValue() slog.Value { return slog.StringValue(p.String()) }

// MarshalText returns the mask.
func (p PIN) MarshalText() ([]byte, error) { return []byte(p.String()), nil }
