package qsig

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// Name is a party's name, of at most 50 octets. One that is allowed but has
// no Data is sent as unavailable.
type Name struct {
	Data         []byte
	Presentation Presentation
	Extended     bool // in the form that can name a character set
	CharacterSet *int // nil means ISO 8859-1
}

const (
	maxNameSize = 50
	charsetUTF8 = 9
)

var characterSets = map[int]encoding.Encoding{
	3:           charmap.ISO8859_2,
	4:           charmap.ISO8859_3,
	5:           charmap.ISO8859_4,
	6:           charmap.ISO8859_5,
	7:           charmap.ISO8859_7,
	8:           unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	charsetUTF8: unicode.UTF8,
}

// NewName returns text as a name: in ISO 8859-1, which every PINX reads, if
// it can be, and otherwise in UTF-8. A long name is cut between characters.
func NewName(text string) Name {
	if text == "" {
		return Name{Presentation: PresentationUnavailable}
	}
	text = strings.ToValidUTF8(text, "?")
	if latin1, err := charmap.ISO8859_1.NewEncoder().String(text); err == nil {
		return Name{Data: []byte(latin1[:min(len(latin1), maxNameSize)])}
	}
	end := min(len(text), maxNameSize)
	for end < len(text) && !utf8.RuneStart(text[end]) {
		end--
	}
	return Name{Data: []byte(text[:end]), Extended: true, CharacterSet: new(charsetUTF8)}
}

// String returns the name in UTF-8, whatever its Presentation. An unknown
// character set is read as ISO 8859-1.
func (n Name) String() string {
	var set encoding.Encoding = charmap.ISO8859_1
	if n.CharacterSet != nil && characterSets[*n.CharacterSet] != nil {
		set = characterSets[*n.CharacterSet]
	}
	text, _ := set.NewDecoder().Bytes(n.Data) // these decoders substitute, and never fail
	return string(text)
}

var nameLayout = schema.Choice("",
	schema.Choice("namePresentationAllowed",
		simpleName("namePresentationAllowedSimple,tag=0"),
		extendedName("namePresentationAllowedExtended,tag=1"),
	).When("Presentation", PresentationAllowed),
	schema.Choice("namePresentationRestricted",
		simpleName("namePresentationRestrictedSimple,tag=2"),
		extendedName("namePresentationRestrictedExtended,tag=3"),
		schema.Null("namePresentationRestrictedNull,tag=7"),
	).When("Presentation", PresentationRestricted),
	schema.Null("nameNotAvailable,tag=4").Sets("Presentation", PresentationUnavailable),
)

func simpleName(spec string) schema.Layout {
	return schema.Field("Data", spec+",size=1..50").When("Extended", false).When("CharacterSet", nil)
}

func extendedName(spec string) schema.Layout {
	return schema.Sequence(spec,
		schema.Field("Data", "nameData,size=1..50"),
		schema.Field("CharacterSet", "characterSet,named=CharacterSet,range=0..255,optional"),
	).Sets("Extended", true)
}

// CallingName gives the caller's name.
var CallingName = define[CallingNameArg, NoResult](operation{code: 0, name: "callingName", interpretation: DiscardUnknown})

// CallingNameArg is the argument of [CallingName].
type CallingNameArg struct {
	Name       Name
	InSequence bool // in the form that has room for extensions, even without any
	Extensions Extensions
}

var callingNameLayout = schema.Choice("",
	schema.Field("Name", "name").When("InSequence", false).When("Extensions", nil),
	schema.Sequence("nameSequence",
		schema.Field("Name", "name"),
		schema.Field("Extensions", "extension,as=multiple,from=5,optional"),
	).Sets("InSequence", true),
)
