// Package golden keeps the generated part of a reference page true.
package golden

import (
	"flag"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

var update = flag.Bool("update", false, "rewrite the generated parts of the docs")

// marker divides a page. What follows it is generated.
const marker = "<!-- The rest is generated: run this page's test with -update. -->\n"

// Tail fails the test unless the page in file ends with want, behind the marker.
func Tail(t *testing.T, file, want string) {
	t.Helper()
	page, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	head, got, _ := strings.Cut(string(page), marker)
	if *update {
		if err := os.WriteFile(file, []byte(head+marker+want), 0o644); err != nil {
			t.Fatal(err)
		}
	} else if diff := cmp.Diff(got, want); diff != "" {
		t.Errorf("%s is out of date: run `go test -run %s -update` in this package\n%s", file, t.Name(), diff)
	}
}
