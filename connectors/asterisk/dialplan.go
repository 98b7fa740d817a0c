package asterisk

import (
	"embed"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// hooks has a file for each hook.
//
//go:embed dialplan/*.conf
var hooks embed.FS

// Dialplan is pum.conf, the file that extensions.conf must include, with the default
// feature codes and emergency numbers.
var Dialplan = joinHooks() + "\n; Tells the doctor which version this file is.\n[pum-digest]\nexten => " + digest + ",1,NoOp()\n"

// digest changes with the hooks, and not with a site's own numbers.
var digest = fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(joinHooks())))

// joinHooks makes one file of them, so that no upgrade can leave a switch with parts of two versions.
func joinHooks() string {
	var joined strings.Builder
	names, _ := fs.Glob(hooks, "dialplan/*") // the files are compiled in
	for _, name := range names {
		text, _ := hooks.ReadFile(name)
		joined.Write(text)
	}
	return joined.String()
}

// RenderDialplan returns [Dialplan] with a site's own feature codes, the numbers that are asked about and,
// if it names any, its emergency numbers.
func RenderDialplan(settings connectors.Settings) (string, error) {
	if err := settings.Validate(); err != nil {
		return "", err
	}
	dialplan := replaceContext(Dialplan, "pum-features", featureLines(settings.ActiveCodes()))
	dialplan = replaceContext(dialplan, "pum-asked", patternLines(settings.Asked))
	if len(settings.Emergency) > 0 {
		dialplan = replaceContext(dialplan, "pum-emergency", patternLines(settings.Emergency))
	}
	return dialplan, nil
}

func featureLines(codes map[connectors.Feature]string) (lines []string) {
	const dialogue = "1,Gosub(pum-dialogue,s,1(${EXTEN}))"
	byCode := func(a, b connectors.Feature) int { return strings.Compare(codes[a], codes[b]) }
	for _, feature := range slices.SortedFunc(maps.Keys(codes), byCode) {
		lines = append(lines, fmt.Sprintf("exten => %s,%s ; %s\n", codes[feature], dialogue, feature))
		if closed := codes[feature] + "#"; !slices.Contains(slices.Collect(maps.Values(codes)), closed) {
			lines = append(lines, fmt.Sprintf("exten => %s,%s\n", closed, dialogue))
		}
		if feature.TakesEntries() {
			lines = append(lines, fmt.Sprintf("exten => _%s[*#].,%s\n", codes[feature], dialogue))
		}
		if feature == connectors.LogIn {
			lines = append(lines, keyHint(connectors.Settings{Codes: codes}.LoginKey("")))
		}
	}
	return lines
}

func patternLines(patterns roles.Patterns) (lines []string) {
	for i := range patterns {
		pattern := strings.ToUpper(strings.TrimPrefix(patterns[i:i+1].String(), "_"))
		lines = append(lines, fmt.Sprintf("exten => _%s,1,NoOp()\n", pattern))
	}
	return slices.Compact(slices.Sorted(slices.Values(lines)))
}

// replaceContext gives a context other lines. In the hooks' files a context ends at the first empty line.
func replaceContext(dialplan, name string, lines []string) string {
	heading := "\n[" + name + "]"
	before, rest, _ := strings.Cut(dialplan, heading+"\n")
	_, after, _ := strings.Cut("\n"+rest, "\n\n")
	return before + heading + "\n" + strings.Join(lines, "") + "\n" + after
}
