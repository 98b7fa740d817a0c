package userlist

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	// MaxSize is the largest list in bytes. A workbook is measured unpacked.
	MaxSize = 256 << 20
	// maxUsers bounds the memory that a list of very short rows can take.
	maxUsers = 5_000_000
	usualPIN = 4
)

// ReadAll reads a list for [Import]. With its size known, which is else -1, that takes no spare memory.
func ReadAll(r io.Reader, size int64) ([]byte, error) {
	if size > MaxSize {
		return nil, ErrTooLarge
	}
	data := bytes.NewBuffer(make([]byte, 0, max(size, 0)+bytes.MinRead))
	if _, err := data.ReadFrom(io.LimitReader(r, MaxSize+1)); err != nil {
		return nil, err
	}
	if data.Len() > MaxSize {
		return nil, ErrTooLarge
	}
	return data.Bytes(), nil
}

// read fills the job's list. What is wrong with single rows goes to the summary.
func (j *job) read(ctx context.Context, data []byte) error {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return j.readWorkbook(ctx, data)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return fileProblem("this is an xls workbook, or one with a password: save it as xlsx or CSV, without a password")
	}
	j.Container = "csv"
	charset, data, err := findCharset(data, j.options.Encoding)
	if err != nil {
		return err
	}
	j.Encoding = charset.name
	separator, l, err := findSeparator(func() io.Reader { return charset.NewDecoder().Reader(bytes.NewReader(data)) })
	if err != nil {
		return err
	}
	j.Separator = string(rune(separator))
	rest := bytes.NewReader(data)
	return j.readRows(ctx, l, csvRecords(charset.NewDecoder().Reader(rest), separator), func(int) {
		j.progress(Reading, len(data)-rest.Len(), len(data))
	})
}

func (j *job) readWorkbook(ctx context.Context, data []byte) error {
	j.Container = "xlsx"
	book, err := openWorkbook(data)
	if err != nil {
		return err
	}
	sheet, l, err := book.findSheet(j.options.Sheet)
	if err != nil {
		return err
	}
	j.Sheet = sheet.Name
	return j.readRows(ctx, l, book.records(sheet), func(row int) { j.progress(Reading, row, 0) })
}

func (j *job) readRows(ctx context.Context, l *layout, all records, progress func(row int)) error {
	l.describe(&j.Summary)
	if err := l.check(); err != nil {
		return err
	}
	j.list = newList(l)
	count := 0
	for r, err := range all {
		if count++; count%batchSize == 0 {
			progress(r.row)
			err = errors.Join(err, ctx.Err())
		}
		switch {
		case err != nil:
			return err
		case len(j.list.entries) == maxUsers:
			return fileProblem("the list has more than %d users: split it", maxUsers)
		case r.row >= l.firstRow:
			if err := j.readRow(r); err != nil {
				j.report(err)
			}
		}
	}
	return nil
}

func (j *job) readRow(r record) error {
	l := j.list.layout
	if err := l.checkShape(r); err != nil {
		return err
	}
	cell, column := l.findNumber(r)
	number, err := readNumber(unguard(cell))
	switch {
	case err != nil && slices.Equal(r.cells, l.header): // lists that were joined
		number = ""
	case err != nil:
		return l.problem(r.row, column, "%v", err)
	}
	if number == "" {
		j.Skipped++
		return nil
	}
	if err := j.site.CheckProfile(state.Profile{Number: number}); err != nil {
		return l.problem(r.row, column, "%s", withoutValue(err, number))
	}
	cell, column = l.find(r, pinField)
	pin, err := readDigits(unguard(cell))
	if err == nil && pin != "" {
		err = roles.CheckPIN(pin)
	}
	if err != nil {
		return l.problem(r.row, column, "%v", err)
	}
	values, err := j.readValues(r, number)
	if err != nil {
		return err
	}
	if pin != "" && len(pin) < usualPIN {
		j.shortPINs.add(number)
	}
	j.list.add(r.row, number, pin, values)
	return nil
}

// readValues checks each field alone, so that a problem has its column.
func (j *job) readValues(r record, number string) ([]string, error) {
	l := j.list.layout
	values := make([]string, len(j.list.fields))
	profile := new(state.Profile)
	for i, f := range j.list.fields {
		cell, column := l.find(r, f.name)
		if values[i] = unguard(cell); f.name == nameField {
			values[i], column = l.findName(r)
		}
		if values[i] == "" {
			continue
		}
		if !utf8.ValidString(cell) || f.name == nameField && !utf8.ValidString(values[i]) {
			return nil, l.problem(r.row, column, "this is not UTF-8: type it again, or give the list's encoding (--encoding)")
		}
		if f.name == alternativeIDField && rounded.MatchString(cell) {
			return nil, l.problem(r.row, column, "%v", errRounded)
		}
		*profile = state.Profile{Number: number}
		if err := f.set(profile, values[i]); err != nil {
			return nil, l.problem(r.row, column, "%v", err)
		}
		if err := j.site.CheckProfile(*profile); err != nil {
			return nil, l.problem(r.row, column, "%s", withoutValue(err, f.get(profile)))
		}
		if f.get != nil {
			values[i] = f.get(profile) // which is short, however the cell was written
		}
	}
	return values, nil
}

// withoutValue takes a cell out of an error's text: in a row that has slipped, any cell may be the PIN.
func withoutValue(err error, value string) string {
	text := strings.TrimPrefix(err.Error(), roles.ErrInvalid.Error()+": ")
	if before, rest, quoted := strings.Cut(text, `"`); quoted {
		return before + "this" + rest[strings.LastIndex(rest, `"`)+1:]
	}
	if rest, ok := strings.CutPrefix(text, value+" "); ok {
		return "this number " + rest
	}
	return strings.Replace(text, "default desk "+value+" ", "default desk ", 1)
}

// checkShape refuses a row whose cells may not be in their columns.
func (l *layout) checkShape(r record) error {
	switch {
	case l.header == nil && len(r.cells) > l.width:
		return l.problem(r.row, len(r.cells)-1, "a list without a header has only number, name and PIN: add a header, or put a name with a separator in quotation marks")
	case l.header == nil && allDigits(r.cell(1)):
		return l.problem(r.row, 1, "this could be a name or a PIN: add a header, such as number,pin")
	case len(r.cells) > l.width:
		return l.problem(r.row, len(r.cells)-1, "this cell has no heading: give it one, or put a cell with a separator in quotation marks")
	}
	return nil
}

// findNumber passes over a FusionPBX extension that is a word and has a number as its alias.
func (l *layout) findNumber(r record) (cell string, column int) {
	if columns := l.columns[numberField]; len(columns) > 1 && !isNumber(r.cell(columns[0])) && isNumber(r.cell(columns[1])) {
		return r.cell(columns[1]), columns[1]
	}
	return l.find(r, numberField)
}

func (l *layout) findName(r record) (name string, column int) {
	name, column = l.find(r, nameField)
	first, firstColumn := l.find(r, firstNameField)
	last, lastColumn := l.find(r, lastNameField)
	switch {
	case name == "" && !utf8.ValidString(first):
		return first, firstColumn
	case name == "":
		return trim(unguard(first) + " " + unguard(last)), max(column, firstColumn, lastColumn)
	case l.format == plain && lastColumn < 0 && !strings.Contains(name, first): // "Vorname" and "Name"
		return unguard(first) + " " + unguard(name), column
	}
	return unguard(name), column
}
