package roles

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
)

// Patterns is a set of numbers, written as Asterisk writes extensions.
type Patterns []pattern

// keypad are the characters of a number, in the order of a keySet's bits.
const keypad = "0123456789+*#"

type keySet uint16

type pattern struct {
	text  string
	keys  []keySet
	extra int // how many more characters must follow if more may; -1 if none may
}

// ParsePatterns reads patterns such as "1XXX", "_2[1-4]NX" or "+4930.".
// X is any digit, Z one from 1, N one from 2; '.' is one or more further
// characters and '!' none or more. '-' and a leading '_' mean nothing.
func ParsePatterns(texts ...string) (Patterns, error) {
	var patterns Patterns
	for _, text := range texts {
		parsed, err := parsePattern(text)
		if err != nil {
			return nil, fmt.Errorf("pattern %q: %w", text, err)
		}
		patterns = append(patterns, parsed)
	}
	return patterns, nil
}

func parsePattern(text string) (pattern, error) {
	parsed := pattern{text: text, extra: -1}
	rest := strings.ToUpper(strings.TrimPrefix(text, "_"))
	for rest != "" {
		if parsed.extra >= 0 {
			return parsed, fmt.Errorf("%q follows a wildcard, which must come last", rest)
		}
		members := rest[:1]
		rest = rest[1:]
		switch members {
		case "-":
			continue
		case ".", "!":
			parsed.extra = strings.Index("!.", members)
			continue
		case "X":
			members = "0-9"
		case "Z":
			members = "1-9"
		case "N":
			members = "2-9"
		case "[":
			var closed bool
			if members, rest, closed = strings.Cut(rest, "]"); !closed {
				return parsed, fmt.Errorf("%q is not closed", "[")
			}
		}
		set, err := parseKeySet(members)
		if err != nil {
			return parsed, err
		}
		parsed.keys = append(parsed.keys, set)
	}
	if len(parsed.keys) == 0 && parsed.extra < 0 {
		return parsed, fmt.Errorf("it is empty; write one such as %q", "1XXX")
	}
	return parsed, nil
}

func parseKeySet(members string) (keySet, error) {
	var set keySet
	for rest := members; ; {
		if rest == "" && set != 0 {
			return set, nil
		}
		first, last, width := -1, -1, 1
		if len(rest) >= 3 && rest[1] == '-' {
			width = 3
		}
		if rest != "" {
			first, last = strings.IndexByte(keypad, rest[0]), strings.IndexByte(keypad, rest[width-1])
		}
		if first < 0 || last < first {
			return 0, fmt.Errorf("%q is no digit, X, Z, N or [range]", members)
		}
		set |= 1<<(last+1) - 1<<first
		rest = rest[width:]
	}
}

// begins reports whether number agrees with the pattern as far as both go.
func (p pattern) begins(number string) bool {
	for i := range min(len(number), len(p.keys)) {
		if key := strings.IndexByte(keypad, number[i]); key < 0 || p.keys[i]&(1<<key) == 0 {
			return false
		}
	}
	return true
}

func (p pattern) matches(number string) bool {
	more := len(number) - len(p.keys)
	return (more == 0 && p.extra < 0 || p.extra >= 0 && more >= p.extra) && p.begins(number)
}

// narrower reports whether p is the more specific, at the first place where the two differ.
func (p pattern) narrower(other pattern) bool {
	for i := range min(len(p.keys), len(other.keys)) {
		if a, b := bits.OnesCount16(uint16(p.keys[i])), bits.OnesCount16(uint16(other.keys[i])); a != b {
			return a < b
		}
	}
	return len(p.keys) > len(other.keys) || len(p.keys) == len(other.keys) && p.extra < 0 && other.extra >= 0
}

// Match reports whether number is in the set.
func (ps Patterns) Match(number string) bool {
	return slices.ContainsFunc(ps, func(p pattern) bool { return p.matches(number) })
}

// extend reports whether further digits could give a number in the set.
func (ps Patterns) extend(number string) bool {
	return slices.ContainsFunc(ps, func(p pattern) bool {
		return (p.extra >= 0 || len(number) < len(p.keys)) && p.begins(number)
	})
}

// String lists the patterns as they were written.
func (ps Patterns) String() string {
	texts := make([]string, len(ps))
	for i, p := range ps {
		texts[i] = p.text
	}
	return strings.Join(texts, ", ")
}

// plainText is the pattern as it was written, without what means nothing before its first range.
func (p pattern) plainText() string {
	text := strings.TrimPrefix(p.text, "_")
	head, _, _ := strings.Cut(text, "[")
	return strings.ReplaceAll(head, "-", "") + text[len(head):]
}

// lowest returns the first of the pattern's shortest numbers.
func (p pattern) lowest() string {
	var number []byte
	for _, set := range p.keys {
		number = append(number, keypad[bits.TrailingZeros16(uint16(set))])
	}
	return string(number) + strings.Repeat("0", max(p.extra, 0))
}

// Examples returns one number of each pattern.
func (ps Patterns) Examples() (numbers []string) {
	for _, p := range ps {
		numbers = append(numbers, p.lowest())
	}
	return numbers
}

// Regexp returns the set as the alternatives of a regular expression, without anchors, or "" for an empty set.
// POSIX and PCRE read it alike, and it has no backslash, comma, brace or parenthesis.
func (ps Patterns) Regexp() string {
	var alternatives []string
	for _, p := range ps {
		var text strings.Builder
		for _, set := range p.keys {
			text.WriteString(set.regexp())
		}
		text.WriteString(map[int]string{0: ".*", 1: ".+"}[p.extra])
		if !slices.Contains(alternatives, text.String()) {
			alternatives = append(alternatives, text.String())
		}
	}
	return strings.Join(alternatives, "|")
}

func (set keySet) regexp() string {
	var members string
	for i := range keypad {
		if set&(1<<i) != 0 {
			members += keypad[i : i+1]
		}
	}
	if isDigits(members, 1) {
		return members
	}
	return "[" + strings.Replace(members, "0123456789", "0-9", 1) + "]"
}
