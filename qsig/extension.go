package qsig

import "github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"

// Extension is a manufacturer's addition to an argument or result.
type Extension struct {
	ID       string `ber:"extensionId,oid"`       // dotted object identifier
	Argument []byte `ber:"extensionArgument,any"` // one BER element, as it came
}

// Extensions holds the extensions of an argument or result in either of their
// two forms. At most one field is set.
type Extensions struct {
	Single   *Extension
	Multiple []Extension
}

// extensionsLayout has tags 0 and 1, which each use moves with a from option.
// The standards differ only in what they call the two forms.
func extensionsLayout(single, multiple string) schema.Layout {
	return schema.Choice(",exclusive", schema.Field("Single", single+",tag=0"), schema.Field("Multiple", multiple+",tag=1"))
}

// DummyRes is a result that says nothing but success.
type DummyRes Extensions

func dummyLayout(null, single, multiple string) schema.Layout {
	return schema.Choice("",
		schema.Field("Single", single+",tag=1").When("Multiple", nil),
		schema.Field("Multiple", multiple+",tag=2").When("Single", nil),
		schema.Null(null).When("Single", nil).When("Multiple", nil),
	)
}

// NoResult is the result type of an operation that has none.
type NoResult struct{}
