package roles_test

import (
	"fmt"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

var repository = os.DirFS("..")

func declaredTests(t *testing.T) map[string]bool {
	declaration, declared := regexp.MustCompile(`(?m)^func (Test\w+)\(`), map[string]bool{}
	for _, root := range []string{"roles", "qsig", "connectors"} {
		err := fs.WalkDir(repository, root, func(path string, _ fs.DirEntry, err error) error {
			if err == nil && strings.HasSuffix(path, "_test.go") {
				for _, match := range declaration.FindAllSubmatch(must(fs.ReadFile(repository, path)), -1) {
					declared[string(match[1])] = true
				}
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return declared
}

func TestConformanceStatement(t *testing.T) {
	// The last item of each group in the five questionnaires.
	questionnaires := map[string]string{
		"SS-PUMR":    "A7 B21 C16 D9 E3 F3",
		"ANF-PUMI":   "A9 B5 C6 D2 E2 F2 G2 H2 I2 J2 K2 L4 M5 N3 O2 P2 Q3",
		"ANF-PUMO":   "A3 B2 C2 D1 E2 F2 G2 H2 I2 J2",
		"SS-WTLR":    "A5 B10 C8 D4 E3",
		"ANF-WTINFO": "A2 B6 C4 D2 E3",
	}
	declared, answered := declaredTests(t), map[string][]string{}
	heading, row, name := regexp.MustCompile(`^## .*\((.*)\)`), regexp.MustCompile(`^\| ([A-Z]\d+) \|.*?\| (.*?) \|`), regexp.MustCompile("`(Test\\w+)`")
	var section string
	for line := range strings.Lines(string(must(fs.ReadFile(repository, "docs/conformance.md")))) {
		named := name.FindAllStringSubmatch(line, -1)
		for _, test := range named {
			if !declared[test[1]] {
				t.Errorf("there is no %s", test[1])
			}
		}
		if match := heading.FindStringSubmatch(line); match != nil {
			section = match[1]
		} else if match := row.FindStringSubmatch(line); match != nil {
			if answered[section] = append(answered[section], match[1]); match[2] != "No" && match[2] != "N/A" && len(named) == 0 {
				t.Errorf("%s %s is answered with %q, and names no test", section, match[1], match[2])
			}
		}
	}
	for section, groups := range questionnaires {
		var want []string
		for last := range strings.FieldsSeq(groups) {
			for i := 1; !slices.Contains(want, last); i++ {
				want = append(want, fmt.Sprint(strings.TrimRightFunc(last, unicode.IsDigit), i))
			}
		}
		if !slices.Equal(answered[section], want) {
			t.Errorf("%s answers %v, want %v", section, answered[section], want)
		}
	}
}

func TestTheProtocolPageShowsARealHeader(t *testing.T) {
	onNetwork(t, func(t *testing.T, n *network) {
		n.given(allCall(asAda, "2501"))
		elements := must(qsig.FacilityElements(n.berlin.Incoming(t.Context(), callTo(ada), roles.Origin{}).Call.APDUs...))
		header := fmt.Sprintf("X-PUM-Facility: %x\n", must(qsig.AppendElements(nil, elements...)))
		if !strings.Contains(string(must(fs.ReadFile(repository, "docs/protocol.md"))), header) {
			t.Errorf("docs/protocol.md lacks %s", header)
		}
	})
}
