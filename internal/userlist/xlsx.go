package userlist

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	maxParts = 10_000
	// maxExactDigits is as many digits as a spreadsheet keeps of a number.
	maxExactDigits = 15
)

// dressedNumber is a number as a cell's format may show it: 1,501.00 or 4.93E+11.
var dressedNumber = regexp.MustCompile(`^\d[\d.,'\pZ]*([eE][+-]?\d+)?$`)

type workbook struct {
	*excelize.File
	// inexact holds the values of the numeric cells that have more digits than a spreadsheet keeps.
	inexact map[string]bool
}

func openWorkbook(data []byte) (workbook, error) {
	book := workbook{inexact: map[string]bool{}}
	err := book.checkArchive(data)
	if err != nil {
		return workbook{}, err
	}
	// With both limits the same, no sheet of PINs is unpacked to a temporary file.
	book.File, err = excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: MaxSize, UnzipXMLSizeLimit: MaxSize})
	if err != nil {
		return workbook{}, errDamaged()
	}
	return book, nil
}

// errDamaged leaves out the libraries' words, which may quote a cell.
func errDamaged() error {
	return fileProblem("the workbook is damaged or incomplete: save it again, as xlsx or CSV")
}

// checkArchive trusts the sizes that the archive states, since archive/zip reads no further.
func (w workbook) checkArchive(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errDamaged()
	}
	var size uint64
	for _, part := range archive.File {
		if size += min(part.UncompressedSize64, MaxSize+1); size > MaxSize || len(archive.File) > maxParts {
			return fileProblem("the workbook unpacks to more than %d MiB or %d parts: save the list as CSV", MaxSize>>20, maxParts)
		}
	}
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return strings.EqualFold(path.Base(part.Name), "workbook.xml") }) {
		return fileProblem("this is an archive, or a spreadsheet that is not xlsx: unpack it, or save it as xlsx or CSV")
	}
	for _, part := range archive.File {
		if strings.EqualFold(path.Base(path.Dir(part.Name)), "worksheets") && !w.survey(part) {
			return errDamaged()
		}
	}
	return nil
}

// survey finds what excelize does not tell: which cells are inexact, and
// whether a sheet is whole, for it takes a fault in one for its end.
func (w workbook) survey(sheet *zip.File) (whole bool) {
	content, err := sheet.Open()
	if err != nil {
		return false
	}
	defer content.Close()
	inValue := false
	for decoder := xml.NewDecoder(content); ; {
		token, err := decoder.Token()
		if err != nil {
			return errors.Is(err, io.EOF)
		}
		if value, ok := token.(xml.CharData); ok && inValue && len(value) > maxExactDigits && value[0] != '0' && allDigits(string(value)) {
			w.inexact[string(value)] = true
		}
		start, ok := token.(xml.StartElement)
		inValue = ok && start.Name.Local == "v"
	}
}

// exposeRounding writes inexact numbers as a spreadsheet shows them, so that they are refused.
func (w workbook) exposeRounding(r record) {
	for i, cell := range r.cells {
		if w.inexact[cell] {
			r.cells[i] = fmt.Sprintf("%s.%sE+%d", cell[:1], cell[1:maxExactDigits], len(cell)-1)
		}
	}
}

// findSheet returns the named sheet, or else the only visible one that holds a list.
func (w workbook) findSheet(named string) (string, *layout, error) {
	var sheets []string
	var found *layout
	failure := fileProblem("the workbook has no sheet %q, only %q", named, w.GetSheetList())
	for _, sheet := range w.GetSheetList() {
		if visible, _ := w.GetSheetVisible(sheet); !strings.EqualFold(sheet, named) && (named != "" || !visible) {
			continue
		}
		head, err := headOf(w.records(sheet))
		if err != nil {
			return "", nil, err
		}
		if l := findLayout(head); l != nil {
			sheets, found = append(sheets, sheet), l
		}
		failure = fileProblem(`no sheet has a column of numbers: head it "number", and the others "name" and "pin"`)
	}
	switch len(sheets) {
	case 0:
		return "", nil, failure
	case 1:
		return sheets[0], found, nil
	}
	return "", nil, fileProblem("the sheets %q could each be the list: name one (--sheet)", sheets)
}

// records yields cells as they are shown, which keeps the zeros of a format like 0000.
func (w workbook) records(sheet string) records {
	return func(yield func(record, error) bool) {
		shown, err := w.Rows(sheet)
		if err != nil {
			yield(record{}, errDamaged())
			return
		}
		defer shown.Close()
		stored := storedRows{book: w, sheet: sheet}
		defer stored.close()
		for row := 1; shown.Next(); row++ {
			cells, err := shown.Columns()
			r := newRecord(row, cells)
			if err != nil || len(cells) > maxColumns || stored.undress(r) != nil {
				yield(r, errDamaged())
				return
			}
			if w.exposeRounding(r); len(r.cells) > 0 && !yield(r, nil) {
				return
			}
		}
		if shown.Error() != nil {
			yield(record{}, errDamaged())
		}
	}
}

// storedRows follows a sheet a second time, as far as a row needs its cells without their format.
type storedRows struct {
	book  workbook
	sheet string
	rows  *excelize.Rows
	row   int
}

func (s *storedRows) undress(r record) (err error) {
	dressed := func(cell string) bool {
		return cell != "" && cell[0] <= '9' && !allDigits(cell) && dressedNumber.MatchString(cell)
	}
	if !slices.ContainsFunc(r.cells, dressed) {
		return nil
	}
	if s.rows == nil {
		if s.rows, err = s.book.Rows(s.sheet); err != nil {
			return err
		}
	}
	var values []string
	for ; s.row < r.row && err == nil && s.rows.Next(); s.row++ {
		values, err = s.rows.Columns(excelize.Options{RawCellValue: true})
	}
	for i, value := range values[:min(len(values), len(r.cells))] {
		if dressed(r.cells[i]) && allDigits(value) {
			r.cells[i] = value
		}
	}
	return err
}

func (s *storedRows) close() {
	if s.rows != nil {
		_ = s.rows.Close() // it was only read
	}
}
