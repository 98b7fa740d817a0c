package userlist

import (
	"bufio"
	"errors"
	"io"
	"iter"
	"strings"
)

const (
	separators = ",;\t|"
	maxColumns = 4096
	maxRowSize = 1 << 20
	tooLong    = "the row is longer than 1 MiB or 4096 cells"
)

// records yields the rows of a file that are not empty, until the first error.
type records = iter.Seq2[record, error]

func headOf(all records) (head []record, err error) {
	for r, err := range all {
		if err != nil {
			return head, err
		}
		if head = append(head, r); len(head) == headRows {
			break
		}
	}
	return head, nil
}

// findSeparator tries each, and takes the one that makes most sense of the first rows.
func findSeparator(open func() io.Reader) (byte, *layout, error) {
	candidates := separators
	// Excel takes a first line "sep=;" as an order.
	first, _ := bufio.NewReader(open()).Peek(len(`"sep=;`))
	if named, ok := strings.CutPrefix(strings.TrimPrefix(string(first), `"`), "sep="); ok && named != "" {
		candidates = named[:1]
	}
	var best *layout
	var separator byte
	var failure error
	for _, candidate := range []byte(candidates) {
		head, err := headOf(csvRecords(open(), candidate))
		if l := findLayout(head); l.score() > best.score() {
			best, separator = l, candidate
		}
		if failure == nil {
			if failure = err; err == nil {
				failure = errNoLayout(head)
			}
		}
	}
	if best == nil {
		return 0, nil, failure
	}
	return separator, best, nil
}

// csvRecords reads RFC 4180, and what encoding/csv does not: CR as a line end,
// spaces round quotes, and quotes within a bare cell. Unlike that package's
// LazyQuotes, it does not let an open quote swallow the rows that follow.
func csvRecords(text io.Reader, separator byte) records {
	return func(yield func(record, error) bool) {
		s := csvScanner{in: bufio.NewReaderSize(text, 64<<10), separator: separator}
		for !s.ended {
			r, err := s.next()
			if err != nil {
				yield(r, err)
				return
			}
			if len(r.cells) > 0 && !yield(r, nil) {
				return
			}
		}
	}
}

type csvScanner struct {
	in        *bufio.Reader
	separator byte
	row       int
	ended     bool
	text      []byte // the row's cells, one after the other
	ends      []int  // where each of them ends
}

type cellState int

const (
	beforeCell cellState = iota
	inBareCell
	inQuotes
	atQuote // one that closes the cell, or is the first of two
	afterQuotes
)

func (s *csvScanner) next() (record, error) {
	s.row++
	s.text, s.ends = s.text[:0], s.ends[:0]
	for at := beforeCell; len(s.text) < maxRowSize && len(s.ends) < maxColumns; {
		b, err := s.in.ReadByte()
		s.ended = errors.Is(err, io.EOF)
		switch {
		case err != nil && !s.ended:
			return record{}, s.problem(err.Error())
		case s.ended && at == inQuotes:
			return record{}, s.problem("a quotation mark opens here and is never closed")
		case at == inQuotes && b == '"':
			at = atQuote
		case at == inQuotes, at == atQuote && b == '"':
			s.text, at = append(s.text, b), inQuotes
		case b == s.separator:
			s.ends, at = append(s.ends, len(s.text)), beforeCell
		case s.ended || b == '\n' || b == '\r':
			return s.endRow(b), nil
		case at == beforeCell && b == '"':
			at = inQuotes
		case at == beforeCell && (b == ' ' || b == '\t'):
		case at <= inBareCell:
			s.text, at = append(s.text, b), inBareCell
		case b == ' ' || b == '\t':
			at = afterQuotes
		default:
			return record{}, s.problem("text follows a closing quotation mark: one is missing, or one within the cell is not doubled")
		}
	}
	return record{}, s.problem(tooLong + ": is a quotation mark left open?")
}

func (s *csvScanner) endRow(lineEnd byte) record {
	if following, _ := s.in.Peek(1); lineEnd == '\r' && string(following) == "\n" {
		_, _ = s.in.Discard(1) // it is in the buffer
	}
	if len(s.text) == 0 {
		return record{row: s.row}
	}
	s.ends = append(s.ends, len(s.text))
	text, cells, start := string(s.text), make([]string, len(s.ends)), 0
	for i, end := range s.ends {
		cells[i], start = text[start:end], end
	}
	return newRecord(s.row, cells)
}

func (s *csvScanner) problem(message string) error {
	return &Problem{Row: s.row, Column: columnLetter(len(s.ends)), Message: message}
}
