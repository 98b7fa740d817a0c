package userlist

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// headRows is how many rows that are not empty are searched for the header.
const headRows = 30

// record is a row of a file that is not empty. Its cells are trimmed.
type record struct {
	row   int
	cells []string
}

func (r record) cell(column int) string {
	if column >= len(r.cells) {
		return ""
	}
	return r.cells[column]
}

// newRecord drops the empty cells at the end, with which spreadsheets pad their rows.
func newRecord(row int, cells []string) record {
	width := 0
	for i, cell := range cells {
		if cells[i] = trim(cell); cells[i] != "" {
			width = i + 1
		}
	}
	return record{row, cells[:width]}
}

// layout says where a list has what.
type layout struct {
	format   *format
	firstRow int
	header   []string         // nil if there is none
	columns  map[string][]int // by field, in order of preference
	width    int
}

// findLayout takes the row that heads the most fields, since a title may read "Extension" too.
func findLayout(head []record) *layout {
	var best *layout
	for _, candidate := range head {
		if best == nil && len(candidate.cells) > 1 && isNumber(candidate.cell(0)) {
			break // a user, who must not pass for a title
		}
		if l := headedLayout(candidate); l.score() > best.score() {
			best = l
		}
		if best != nil && candidate.row >= best.firstRow && isNumber(candidate.cell(best.columns[numberField][0])) {
			break
		}
	}
	if best != nil {
		return best
	}
	return bareLayout(head)
}

func isNumber(cell string) bool {
	number, err := readNumber(unguard(cell))
	return err == nil && number != ""
}

func headedLayout(header record) *layout {
	folded := make([]string, len(header.cells))
	for i, cell := range header.cells {
		folded[i] = fold(cell)
	}
	// A row with a number in it is a user, whatever they are called.
	format := formatOf(folded)
	if format == nil || isNumber(header.cell(0)) {
		return nil
	}
	l := &layout{format: format, firstRow: header.row + 1, header: header.cells, columns: map[string][]int{}, width: len(folded)}
	for field, headings := range format.headings {
		for _, heading := range headings {
			for column, found := range folded {
				if found == heading {
					l.columns[field] = append(l.columns[field], column)
				}
			}
		}
	}
	return l
}

// bareLayout is number, name and PIN. It passes over titles, which have one cell and begin with a word.
func bareLayout(head []record) *layout {
	for _, first := range head {
		if isNumber(first.cell(0)) || scientific.MatchString(first.cell(0)) {
			return &layout{format: plain, firstRow: first.row, width: 3, columns: map[string][]int{numberField: {0}, nameField: {1}, pinField: {2}}}
		}
		if len(first.cells) > 1 || strings.ContainsAny(first.cell(0)[:1], `0123456789+\'=`) {
			break
		}
	}
	return nil
}

// score ranks readings of one file. Any header beats none.
func (l *layout) score() int {
	switch {
	case l == nil:
		return 0
	case l.header == nil:
		return 1
	}
	return 1 + len(l.columns)
}

func errNoLayout(head []record) error {
	if len(head) == 0 {
		return fileProblem("the list is empty")
	}
	return &Problem{Row: head[0].row, Message: `no column of numbers was found: head it "number", and the others "name" and "pin"`}
}

// check refuses a header that can be read in two ways.
func (l *layout) check() error {
	for _, field := range slices.Sorted(maps.Keys(l.columns)) {
		columns := l.columns[field]
		for i := 1; i < len(columns); i++ {
			if a, b := columns[i-1], columns[i]; l.format.synonyms || fold(l.header[a]) == fold(l.header[b]) {
				return l.problem(l.firstRow-1, b, "column %s could be the %s too: rename or remove one of them", l.column(a), field)
			}
		}
	}
	if l.has(enabledField) && l.has(disabledField) {
		return l.problem(l.firstRow-1, l.columns[enabledField][0], "column %s says the same: remove one of them", l.column(l.columns[disabledField][0]))
	}
	password := slices.IndexFunc(l.header, func(heading string) bool { return fold(heading) == "password" })
	if l.format == plain && password >= 0 && !l.has(pinField) {
		return l.problem(l.firstRow-1, password, `this is the PIN in some exports and the SIP password in others: head it "pin", or remove it`)
	}
	return nil
}

func (l *layout) has(field string) bool { return len(l.columns[field]) > 0 }

// find returns a field's cell and its column, or -1 if the list has no such field.
func (l *layout) find(r record, field string) (cell string, column int) {
	column = -1
	for i, candidate := range l.columns[field] {
		if cell = r.cell(candidate); cell != "" {
			return cell, candidate
		}
		if i == 0 {
			column = candidate
		}
	}
	return "", column
}

func (l *layout) column(index int) Column {
	column := Column{Letter: columnLetter(index)}
	if index < len(l.header) {
		column.Heading = strings.Join(strings.Fields(l.header[index]), " ")
	}
	for field, columns := range l.columns {
		if slices.Contains(columns, index) {
			column.Field = field
		}
	}
	return column
}

func columnLetter(index int) (letters string) {
	for ; index >= 0; index = index/26 - 1 {
		letters = string(rune('A'+index%26)) + letters
	}
	return letters
}

func (l *layout) problem(row, column int, format string, args ...any) *Problem {
	problem := &Problem{Row: row, Column: columnLetter(column), Message: fmt.Sprintf(format, args...)}
	if column < l.width {
		problem.Column = l.column(column).String()
	}
	return problem
}

func (l *layout) describe(s *Summary) {
	s.Format = l.format.name
	for index := range l.width {
		if column := l.column(index); column.Field != "" {
			s.Columns = append(s.Columns, column)
		} else if column.Heading != "" {
			s.Ignored = append(s.Ignored, column.Heading)
		}
	}
	if l.format == plain && len(s.Ignored) > 0 {
		s.warn("these columns are not read: %q", s.Ignored)
	}
}
