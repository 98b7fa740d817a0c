package config

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
)

type problem struct {
	key  string
	line int
	text string
}

var index = regexp.MustCompile(`\[\d+\]`)

// fail notes a problem with a key, such as "peer[1].name".
func (r *reader) fail(key, format string, args ...any) {
	r.problems = append(r.problems, problem{key, r.lineOf(key), index.ReplaceAllString(key, "") + ": " + fmt.Sprintf(format, args...)})
}

// require is fail unless ok, or unless the key's value has been refused already.
func (r *reader) require(ok bool, key, format string, args ...any) {
	if !ok && !slices.ContainsFunc(r.problems, func(p problem) bool { return p.key == key }) {
		r.fail(key, format, args...)
	}
}

// lineOf falls back on the enclosing table for a key that is missing.
func (r *reader) lineOf(key string) int {
	for key != "" && r.lines[key] == 0 {
		key = key[:max(strings.LastIndexAny(key, ".["), 0)]
	}
	return r.lines[key]
}

func (r *reader) report() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var all []error
	for _, p := range r.problems {
		if p.line == 0 {
			all = append(all, fmt.Errorf("%s: %s", r.config.File, p.text))
		} else {
			all = append(all, fmt.Errorf("%s: line %d: %s", r.config.File, p.line, p.text))
		}
	}
	return errors.Join(all...)
}

// syntaxError never quotes the line, which may hold a secret.
func syntaxError(file string, text []byte, err error) error {
	if bytes.IndexByte(text, 0) >= 0 {
		return fmt.Errorf("%s is not UTF-8 text: save it as UTF-8", file)
	}
	why := strings.TrimPrefix(err.Error(), "toml: ")
	decode, ok := errors.AsType[*toml.DecodeError](err)
	if !ok {
		return fmt.Errorf("%s: %s", file, why)
	}
	row, column := decode.Position()
	lines := bytes.Split(text, []byte("\n"))
	switch line := lines[min(row, len(lines))-1]; {
	case !utf8.Valid(line):
		why = "this is not UTF-8 text: save the file as UTF-8"
	case bytes.ContainsAny(line, "“”„‘’"):
		why += `; use straight quotes (")`
	case bytes.ContainsRune(line, '\u00a0'):
		why += "; the line has a no-break space"
	case bytes.ContainsRune(line, '=') && !bytes.ContainsAny(line, `"'`):
		why += "; text and phone numbers go in quotes"
	}
	return fmt.Errorf("%s: line %d, column %d: %s", file, row, column, why)
}

// keyLines finds the line of each key of a well-formed document.
func keyLines(text []byte) map[string]int {
	f := lineFinder{lines: map[string]int{}, tables: map[string]int{}}
	for offset, c := range text {
		if c == '\n' {
			f.lineEnds = append(f.lineEnds, uint32(offset))
		}
	}
	var parser unstable.Parser
	parser.Reset(text)
	for table := ""; parser.NextExpression(); {
		if node := parser.Expression(); node.Kind == unstable.KeyValue {
			f.value(f.key(table, node), node.Value())
		} else {
			table = f.key("", node)
		}
	}
	return f.lines
}

type lineFinder struct {
	lineEnds []uint32
	lines    map[string]int
	tables   map[string]int // how many of each [[table]] there have been
}

func (f *lineFinder) key(key string, node *unstable.Node) string {
	for parts := node.Key(); parts.Next(); {
		key = join(key, string(parts.Node().Data))
		if node.Kind == unstable.ArrayTable && parts.IsLast() {
			f.tables[key]++
		}
		line, _ := slices.BinarySearch(f.lineEnds, parts.Node().Raw.Offset)
		f.lines[key] = cmp.Or(f.lines[key], line+1)
		if count := f.tables[key]; count > 0 {
			key = fmt.Sprintf("%s[%d]", key, count-1)
			f.lines[key] = cmp.Or(f.lines[key], line+1)
		}
	}
	return key
}

func (f *lineFinder) value(key string, node *unstable.Node) {
	for i, children := 0, node.Children(); children.Next(); i++ {
		if child := children.Node(); child.Kind == unstable.KeyValue {
			f.value(f.key(key, child), child.Value())
		} else {
			f.value(fmt.Sprintf("%s[%d]", key, i), child)
		}
	}
}

func join(table, key string) string {
	if table == "" {
		return key
	}
	return table + "." + key
}
