package config

import (
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func reference(t *testing.T) string {
	t.Helper()
	page, err := os.ReadFile("../../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(page)
}

// documented returns the default that the reference gives for each key.
func documented(t *testing.T) map[string]string {
	keys := map[string]string{}
	section := regexp.MustCompile("(?s)^`\\[+(\\w+)\\]+`\n.*?\\| Key \\|.*?\n(.*?\\|)(\n\n|\n?$)")
	for text := range strings.SplitSeq(reference(t), "\n## ") {
		if match := section.FindStringSubmatch(text); match != nil {
			for _, row := range strings.Split(match[2], "\n")[1:] {
				cells := strings.Split(row, "|")
				for key := range strings.SplitSeq(cells[1], ",") {
					keys[match[1]+"."+strings.Trim(key, " `")] = strings.Trim(cells[2], " `\"")
				}
			}
		}
	}
	return keys
}

func TestReferenceHasEveryKey(t *testing.T) {
	c := defaults()
	wantDefaults := map[string]string{
		"state.dir": c.State.Dir, "qsig.listen": c.QSIG.Listen, "api.listen": c.API.Listen,
		"policy.second_login": c.Policy.SecondLogin, "log.level": c.Log.Level, "log.format": c.Log.Format,
	}
	want := slices.DeleteFunc(allKeys(), func(key string) bool { return key == "codes" })
	for feature, code := range c.DeskSettings().ActiveCodes() {
		want, wantDefaults["codes."+string(feature)] = append(want, "codes."+string(feature)), code
	}
	slices.Sort(want)
	got := documented(t)
	if diff := cmp.Diff(want, slices.Sorted(maps.Keys(got))); diff != "" {
		t.Errorf("docs/configuration.md lacks (-) or invents (+) keys:\n%s", diff)
	}
	for key, value := range wantDefaults {
		if got[key] != value {
			t.Errorf("the default of %s is %q, not %q", key, value, got[key])
		}
	}
}

func TestReferenceExamplesLoad(t *testing.T) {
	examples := regexp.MustCompile("(?s)```toml\n(.*?)```").FindAllStringSubmatch(reference(t), -1)
	mustLoad(t, examples[0][1])
	for _, addition := range examples[1:] {
		if _, err := LoadForClient(write(t, examples[0][1]+addition[1])); err != nil {
			t.Error(err)
		}
	}
}
