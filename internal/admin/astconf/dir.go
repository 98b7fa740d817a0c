package astconf

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Dir is a directory of configuration files. It reads each file once, whatever names lead to it.
type Dir struct {
	Path string
	// Home is where Asterisk has the directory. If Path is a copy, absolute includes then stay within the copy.
	Home string
	// Foreign is set if the files are in another language than Asterisk's. Their lines then have no statements.
	Foreign bool

	files map[string]*File
}

// File returns a file, which is empty if it does not exist.
func (d *Dir) File(name string) (*File, error) {
	path := d.locate(name)
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if known := d.files[path]; known != nil {
		return known, nil
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is no ordinary file", path)
	}
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	f := newFile(path, string(text), d.Foreign)
	f.Exists = err == nil
	if d.files == nil {
		d.files = map[string]*File{}
	}
	d.files[path] = f
	return f, nil
}

func (d *Dir) locate(name string) string {
	if !filepath.IsAbs(name) {
		return filepath.Join(d.Path, name)
	}
	if within, err := filepath.Rel(d.Home, name); d.Home != "" && err == nil && filepath.IsLocal(within) {
		return filepath.Join(d.Path, within)
	}
	return name
}

// Glob returns the ordinary files that an #include names, in the order of glob(3) with GLOB_BRACE.
func (d *Dir) Glob(pattern string) (paths []string) {
	literal := strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`)
	escaped := Dir{Path: literal.Replace(d.Path), Home: d.Home}
	for _, choice := range expandBraces(pattern) {
		// A bad pattern matches nothing.
		matches, _ := filepath.Glob(escaped.locate(strings.ReplaceAll(choice, "[!", "[^")))
		slices.Sort(matches)
		for _, path := range matches {
			hidden := strings.HasPrefix(filepath.Base(path), ".") && !strings.HasPrefix(filepath.Base(choice), ".")
			if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !hidden {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// expandBraces turns "a{b,c}" into "ab" and "ac".
func expandBraces(pattern string) (choices []string) {
	open := strings.IndexByte(pattern, '{')
	if open < 0 {
		return []string{pattern}
	}
	var members []string
	for at, from, depth := open, open+1, 0; at < len(pattern); at++ {
		switch c := pattern[at]; {
		case c == '{':
			depth++
		case c == '}' && depth > 1:
			depth--
		case c == ',' && depth == 1:
			members, from = append(members, pattern[from:at]), at+1
		case c == '}':
			for _, member := range append(members, pattern[from:at]) {
				choices = append(choices, expandBraces(pattern[:open]+member+pattern[at+1:])...)
			}
			return choices
		}
	}
	return []string{pattern}
}
