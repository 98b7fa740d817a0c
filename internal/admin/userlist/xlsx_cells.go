package userlist

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const maxDepth = 64

// escapedCharacter stands for what XML cannot hold, such as a carriage return.
var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// walk calls start and end for each element of a part, until end returns false.
// text is what the v and t elements have held since the last cell or shared string began.
func (w *workbook) walk(name string, start func(xml.StartElement), end func(element string, text []byte) bool) error {
	content, err := w.open(name)
	if err != nil {
		return err
	}
	defer content.Close()
	var text []byte
	var depth int
	var inText, inPhonetics bool
	for decoder := xml.NewDecoder(content); depth < maxDepth && len(text) < maxRowSize; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		switch token := token.(type) {
		case nil:
			return errDamaged()
		case xml.StartElement:
			element := token.Name.Local
			if element == "c" || element == "si" {
				text = text[:0]
			}
			depth++
			inText, inPhonetics = element == "v" || element == "t", inPhonetics || element == "rPh"
			start(token)
		case xml.CharData:
			if inText && !inPhonetics {
				text = append(text, token...)
			}
		case xml.EndElement:
			depth--
			inText, inPhonetics = false, inPhonetics && token.Name.Local != "rPh"
			if !end(token.Name.Local, text) {
				return nil
			}
		}
	}
	return errDamaged()
}

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseUint(escape[2:6], 16, 16) // the pattern allows nothing else
		return string(rune(code))
	})
}

// sharedStrings are the texts to which cells refer by their index.
type sharedStrings struct {
	text strings.Builder
	ends []uint32
}

func (w *workbook) readSharedStrings(name string) error {
	if w.parts[name] == nil {
		return nil
	}
	w.shared.ends = []uint32{0}
	return w.walk(name, func(xml.StartElement) {}, func(element string, text []byte) bool {
		if element == "si" {
			w.shared.text.WriteString(unescape(string(text)))
			w.shared.ends = append(w.shared.ends, uint32(w.shared.text.Len()))
		}
		return true
	})
}

// sheetReader gathers the row that it is in.
type sheetReader struct {
	*workbook
	row, column, size int
	cells             []string
	kind, style       string
	formula, computed bool
	err               error
}

func (w *workbook) records(s sheet) records {
	return func(yield func(record, error) bool) {
		r := sheetReader{workbook: w}
		err := w.walk(s.path, r.start, func(element string, text []byte) bool {
			switch {
			case r.err != nil:
			case element == "c":
				r.err = r.endCell(string(text))
			case element == "row":
				found := newRecord(r.row, r.cells)
				r.cells = nil
				return len(found.cells) == 0 || yield(found, nil)
			}
			return r.err == nil
		})
		if err = errors.Join(r.err, err); err != nil {
			yield(record{}, err)
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// start counts on from the last row or cell where the next does not say where it is.
func (r *sheetReader) start(element xml.StartElement) {
	switch element.Name.Local {
	case "row":
		r.row, r.column, r.size = r.row+1, -1, 0
		if row, err := strconv.ParseUint(attribute(element, "r"), 10, 30); err == nil {
			r.row = int(row)
		}
	case "c":
		r.kind, r.style, r.formula, r.computed = attribute(element, "t"), attribute(element, "s"), false, false
		if r.column++; attribute(element, "r") != "" {
			r.column = columnIndex(strings.TrimRight(attribute(element, "r"), "0123456789"))
		}
	case "f":
		r.formula = true
	case "v", "is":
		r.computed = true
	}
}

func (r *sheetReader) endCell(text string) error {
	if r.column < len(r.cells) {
		return errDamaged()
	}
	switch {
	case r.formula && (!r.computed || text == "" && r.kind != "str"):
		return &Problem{Row: r.row, Column: columnLetter(r.column), Message: "this formula has no result yet: open the workbook in a spreadsheet, and save it"}
	case text == "":
		return nil
	case r.kind == "s":
		index, err := strconv.Atoi(text)
		if err != nil || index < 0 || index >= len(r.shared.ends)-1 {
			return errDamaged()
		}
		text = r.shared.text.String()[r.shared.ends[index]:r.shared.ends[index+1]]
	case r.kind == "" || r.kind == "n":
		text = r.format(r.style).show(text)
	default:
		text = unescape(text)
	}
	if r.size += len(text); r.size > maxRowSize || r.column >= maxColumns {
		return &Problem{Row: r.row, Message: tooLong}
	}
	r.cells = append(append(r.cells, make([]string, r.column-len(r.cells))...), text)
	return nil
}

// columnIndex undoes columnLetter, and returns -1 for what is no column.
func columnIndex(letters string) (index int) {
	if len(letters) > len("XFD") || strings.Trim(letters, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return -1
	}
	for _, letter := range letters {
		index = index*26 + int(letter-'A') + 1
	}
	return index - 1
}
