package userlist

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

type charset struct {
	name string
	encoding.Encoding
}

var (
	// utf8Text is not decoded, so that a damaged byte is found in its cell.
	utf8Text = charset{"utf-8", encoding.Nop}
	utf16LE  = charset{"utf-16le", utf.UTF16(utf.LittleEndian, utf.IgnoreBOM)}
	utf16BE  = charset{"utf-16be", utf.UTF16(utf.BigEndian, utf.IgnoreBOM)}

	byteOrderMarks = []struct {
		mark string
		charset
	}{
		{"\xef\xbb\xbf", utf8Text},
		{"\xff\xfe\x00\x00", charset{"utf-32le", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}},
		{"\x00\x00\xfe\xff", charset{"utf-32be", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}},
		{"\xff\xfe", utf16LE},
		{"\xfe\xff", utf16BE},
	}

	// codePages are those in which spreadsheets in Europe and America save CSV.
	codePages = []charset{
		{"windows-1252", charmap.Windows1252}, {"windows-1250", charmap.Windows1250}, {"iso-8859-2", charmap.ISO8859_2},
		{"windows-1251", charmap.Windows1251}, {"windows-1253", charmap.Windows1253},
		{"macintosh", charmap.Macintosh}, {"cp850", charmap.CodePage850},
	}
)

// findCharset returns data without its byte order mark, which outranks the caller's word.
func findCharset(data []byte, named string) (charset, []byte, error) {
	chosen, err := namedCharset(named)
	if err != nil {
		return charset{}, nil, err
	}
	for _, known := range byteOrderMarks {
		if text, ok := bytes.CutPrefix(data, []byte(known.mark)); ok {
			return known.charset, text, nil
		}
	}
	var zeros [2]int
	start := data[:min(len(data), 512)]
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case named != "":
	case zeros[1] > len(start)/8 && zeros[0] < zeros[1]/4:
		chosen = utf16LE
	case zeros[0] > len(start)/8 && zeros[1] < zeros[0]/4:
		chosen = utf16BE
	case zeros[0]+zeros[1] > 0:
		err = fileProblem("this is neither text nor an xlsx workbook: save the list as CSV or xlsx")
	case !utf8.Valid(data):
		chosen, err = findCodePage(data)
	}
	return chosen, data, err
}

func namedCharset(name string) (charset, error) {
	name = strings.ToLower(trim(name))
	found, err := htmlindex.Get(name)
	if err != nil {
		found, _ = ianaindex.IANA.Encoding(name) // nil if it is unknown
	}
	switch {
	case name == "" || found == utf.UTF8:
		return utf8Text, nil
	case found == nil:
		return charset{}, fileProblem("the encoding %q is unknown: the usual ones are utf-8, utf-16le, windows-1252, windows-1250 and macintosh", name)
	}
	return charset{name, found}, nil
}

// findCodePage accepts a code page only if all that make sense of the names agree on them.
func findCodePage(data []byte) (charset, error) {
	separator, l, err := findSeparator(func() io.Reader { return bytes.NewReader(data) })
	if err != nil {
		return charset{}, err
	}
	names := foreignNames(csvRecords(bytes.NewReader(data), separator), l)
	candidates := slices.DeleteFunc(slices.Clone(codePages), func(page charset) bool {
		return slices.ContainsFunc(names, func(name foreignName) bool { return !plausible(page.read(name.text)) })
	})
	isUTF8 := func(name foreignName) bool { return utf8.ValidString(name.text) }
	if len(names) > 0 && !slices.ContainsFunc(names, func(name foreignName) bool { return !isUTF8(name) }) {
		return utf8Text, nil // the other bytes are in columns that are not read
	}
	for _, name := range names {
		switch {
		case isUTF8(name):
		case len(candidates) == 0 && slices.ContainsFunc(names, isUTF8):
			return charset{}, l.problem(name.row, name.column, "this is not UTF-8, though other names in the list are: type it again, and save the list as UTF-8")
		case len(candidates) == 0:
			return charset{}, name.ambiguous(l, codePages)
		case slices.ContainsFunc(candidates, func(page charset) bool { return page.read(name.text) != candidates[0].read(name.text) }):
			return charset{}, name.ambiguous(l, candidates)
		}
	}
	return candidates[0], nil
}

// foreignName is a cell with bytes beyond ASCII.
type foreignName struct {
	text        string
	row, column int
}

// foreignNames looks at no other columns, since their text may be secret.
func foreignNames(all records, l *layout) (names []foreignName) {
	const enough = 10_000
	columns := slices.Concat(l.columns[nameField], l.columns[firstNameField], l.columns[lastNameField], l.columns[alternativeIDField])
	for r, err := range all {
		if err != nil || len(names) >= enough {
			break // the reading proper reports the error
		}
		for _, column := range columns {
			if cell := r.cell(column); r.row >= l.firstRow && strings.ContainsFunc(cell, func(r rune) bool { return r > unicode.MaxASCII }) {
				names = append(names, foreignName{strings.Clone(cell), r.row, column})
			}
		}
	}
	return names
}

func (n foreignName) ambiguous(l *layout, pages []charset) error {
	// Digits are left out in case the row has slipped, and this cell holds a PIN.
	text := strings.NewReplacer("0", "", "1", "", "2", "", "3", "", "4", "", "5", "", "6", "", "7", "", "8", "", "9", "").Replace(n.text)
	var readings []string
	for _, page := range pages {
		readings = append(readings, fmt.Sprintf("%.40q in %s", page.read(text), page.name))
	}
	return l.problem(n.row, n.column, "the list is not UTF-8 and does not name its encoding; this reads %s: give the encoding (--encoding), or save the list as UTF-8",
		strings.Join(readings, ", "))
}

func (c charset) read(text string) string {
	decoded, _ := c.NewDecoder().String(text) // a code page replaces what it does not know
	return decoded
}

// plausible reports whether text could be a name: what is not ASCII in it is a
// letter or usual punctuation, and no word changes its script or turns to capitals.
func plausible(text string) bool {
	previous := ' '
	for _, r := range text {
		inWord := unicode.IsLetter(previous) && unicode.IsLetter(r)
		switch {
		case r <= unicode.MaxASCII && previous <= unicode.MaxASCII:
		case r > unicode.MaxASCII && !unicode.In(r, unicode.Lu, unicode.Ll) && !strings.ContainsRune("\u00a0’–", r):
			return false
		case inWord && unicode.Is(unicode.Latin, previous) != unicode.Is(unicode.Latin, r):
			return false
		case inWord && unicode.IsLower(previous) && unicode.IsUpper(r):
			return false
		}
		previous = r
	}
	return true
}
