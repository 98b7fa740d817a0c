package adopt

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// withShortcuts adds to pum.conf, for each wrapper, the numbers that its inner context has now. They take a call
// past the wrapper's switch, in which Asterisk sleeps for 1 to 10 ms while it holds the lock of the whole dialplan
// (pbx_find_extension, ast_autoservice_stop). Any other number goes through the switch, so leaving one out is safe.
func (a *adoption) withShortcuts(dialplan string) string {
	if len(a.wrappers) == 0 {
		return dialplan
	}
	sections := map[string][]astconf.Setting{}
	for _, section := range a.dialplan.Sections {
		if !section.Template {
			sections[section.Name] = append(sections[section.Name], section.Settings...)
		}
	}
	var text strings.Builder
	for _, w := range a.wrappers {
		found := numberSet{lasts: map[stem]keys{}}
		for _, code := range a.Config.DeskSettings().ActiveCodes() {
			found.avoided |= keysOf(code[:1])
		}
		found.addContext(sections, w.inner, map[string]bool{})
		fmt.Fprintf(&text, "\n[%s]\n", w.name())
		for _, pattern := range found.patterns() {
			fmt.Fprintf(&text, shortcut, pattern, w.inner, w.entry())
		}
	}
	// The last context stays last, since lines that follow an #include go on in it.
	last := strings.LastIndex(dialplan, "\n\n") + 1
	return dialplan[:last] + shortcutsHeading + text.String() + dialplan[last:]
}

const (
	shortcutsHeading = "\n; ==== Shortcuts: the numbers that your contexts had when adopt ran ====\n"
	// A shortcut gives no right, since it asks the inner context again. Goto keeps the number if it is given none.
	shortcut = "exten => %[1]s,1,GotoIf(${DIALPLAN_EXISTS(%[2]s,${EXTEN},1)}?%[3]s,,1:pum-removed,,1)\n"
)

// keys is the set of characters that one place of a number may have, as bits in the order of dialKeys.
type keys uint16

const (
	dialKeys      = "0123456789+"
	anyKey   keys = 1<<len(dialKeys) - 1
)

var keyLetters = map[string]string{"X": "[0-9]", "Z": "[1-9]", "N": "[2-9]"}

// keysOf takes one place of a pattern, such as 5, X or [1-36].
func keysOf(place string) (set keys) {
	if class, isLetter := keyLetters[strings.ToUpper(place)]; isLetter {
		place = class
	}
	for i := range len(place) {
		from := place[i]
		if i > 1 && place[i-1] == '-' {
			from = place[i-2]
		}
		for bit := range len(dialKeys) {
			if from <= dialKeys[bit] && dialKeys[bit] <= place[i] {
				set |= 1 << bit
			}
		}
	}
	return set
}

// String has one spelling for each set, since Asterisk refuses a pattern that means the same as another.
func (set keys) String() string {
	for letter := range keyLetters {
		if set == keysOf(letter) {
			return letter
		}
	}
	var listed []byte
	for bit := range len(dialKeys) {
		if set&(1<<bit) != 0 {
			listed = append(listed, dialKeys[bit])
		}
	}
	if len(listed) == 1 {
		return string(listed)
	}
	return "[" + string(listed) + "]"
}

// A stem is a pattern without its last place. The end is a dot, or nothing.
type stem struct {
	start, end string
	first      keys // none if there is only the last place
}

// A numberSet gathers extensions. Those that differ only in their last place become one pattern.
type numberSet struct {
	lasts map[stem]keys
	// avoided has the first keys of feature codes, and of patterns with a !. Such a pattern ends the wait for more
	// digits, which a shortcut would prolong.
	avoided keys
}

const placePattern = `[0-9+XZNxzn]|\[(?:\d-\d|\d)+\]`

var (
	onePlace      = regexp.MustCompile(placePattern)
	firstPlace    = regexp.MustCompile(`^_(` + placePattern + `|[*#])`)
	plainNumber   = regexp.MustCompile(`^(?:[0-9+]+|_(?:` + placePattern + `)+\.?)$`)
	firstPriority = regexp.MustCompile(`^[^,]*,\s*1\s*[,(]`)
)

// addContext follows includes, except those with times, whose names are then no section's.
func (n *numberSet) addContext(sections map[string][]astconf.Setting, context string, seen map[string]bool) {
	if seen[context] {
		return
	}
	seen[context] = true
	for _, setting := range sections[context] {
		extension, _, _ := strings.Cut(setting.Value, ",")
		switch key := strings.ToLower(setting.Key); {
		case key == "include":
			n.addContext(sections, setting.Value, seen)
		case key == "exten" && strings.Contains(extension, "!"):
			n.avoid(extension)
		case key == "exten" && plainNumber.MatchString(extension) && firstPriority.MatchString(setting.Value):
			n.add(extension)
		}
	}
}

func (n *numberSet) avoid(pattern string) {
	if first := firstPlace.FindStringSubmatch(pattern); first != nil {
		n.avoided |= keysOf(first[1])
	} else {
		n.avoided = anyKey
	}
}

func (n *numberSet) add(extension string) {
	var places []keys
	for _, place := range onePlace.FindAllString(extension, -1) {
		if strings.Contains(place, "-") && !risingRanges(place) {
			return
		}
		places = append(places, keysOf(place))
	}
	var s stem
	for i, place := range places[:len(places)-1] {
		if s.start += place.String(); i == 0 {
			s.first = place
		}
	}
	if strings.HasSuffix(extension, ".") {
		s.end = "."
	}
	n.lasts[s] |= places[len(places)-1]
}

// risingRanges is false for a place such as [5-1], which matches nothing.
func risingRanges(place string) bool {
	for i := range len(place) {
		if place[i] == '-' && place[i-1] > place[i+1] {
			return false
		}
	}
	return true
}

func (n *numberSet) patterns() []string {
	var patterns []string
	for s, last := range n.lasts {
		if s.start == "" {
			last &^= n.avoided
		}
		if last != 0 && s.first&n.avoided == 0 {
			patterns = append(patterns, "_"+s.start+last.String()+s.end)
		}
	}
	slices.Sort(patterns)
	return patterns
}
