package roles_test

import (
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

func TestASitesOwnNumbersAreShortWithinIt(t *testing.T) {
	berlin := roles.PINX{Name: "berlin", Number: "811000", Numbers: patterns("811XXX", "_81-2[1-3]X"), Prefix: "81"}
	site := must(roles.New(roles.Config{PINX: berlin, Store: new(memstore.Store), Key: make([]byte, roles.KeySize)}))
	for short, full := range map[string]string{
		"1001": "811001", "215": "81215", "821001": "821001", "110": "110", "0171555": "0171555", "": "",
	} {
		if site.Full(short) != full || site.Short(full) != short || site.Full(full) != full {
			t.Errorf("%q is %q in full, and %q is %q for short", short, site.Full(short), full, site.Short(full))
		}
	}
	if got := berlin.ShortNumbers().String(); got != "1XXX, 2[1-3]X" {
		t.Errorf("the short numbers are %s", got)
	}
}

func TestAPrefixMustFitTheNumbers(t *testing.T) {
	for want, site := range map[string]roles.PINX{
		"must be digits":           {Prefix: "8X", Numbers: patterns("8X1XXX")},
		"which 1XXX is not":        {Prefix: "81", Numbers: patterns("811XXX", "1XXX")},
		"which 81 is not":          {Prefix: "81", Numbers: patterns("81")},
		"must have a fixed length": {Prefix: "81", Numbers: patterns("81X.")},
	} {
		if err := site.CheckPrefix(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: the error is %v, want %q", site, err, want)
		}
	}
}
