package userlist

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// styled is a numeric cell with a number format.
type styled struct {
	value  any
	format string
}

func fill(t failer, book *excelize.File, sheet string, rows ...[]any) *excelize.File {
	t.Helper()
	_, err := book.NewSheet(sheet)
	must(t, err)
	for y, row := range rows {
		for x, value := range row {
			cell, err := excelize.CoordinatesToCellName(x+1, y+1)
			must(t, err)
			if s, ok := value.(styled); ok {
				style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &s.format})
				must(t, err)
				must(t, book.SetCellStyle(sheet, cell, cell, style))
				value = s.value
			}
			must(t, book.SetCellValue(sheet, cell, value))
		}
	}
	return book
}

func saved(t failer, book *excelize.File) string {
	t.Helper()
	data, err := book.WriteToBuffer()
	must(t, err)
	return data.String()
}

func workbookOf(t failer, rows ...[]any) string {
	return saved(t, fill(t, excelize.NewFile(), "Staff", rows...))
}

func TestWorkbook(t *testing.T) {
	site := newSite(t)
	summary := site.load(workbookOf(t,
		[]any{"Staff list"}, nil,
		[]any{nil, "Name", "Number", "PIN", "Disabled"},
		[]any{nil, "Zoë Müller", 1501, styled{472, "0000"}, false}, nil,
		[]any{nil, "Test User, Two ", styled{1502, "#,##0.00"}, styled{918273, "0.00E+00"}},
		[]any{nil, "D'Arcy Łukasik", "1503", nil, true},
		[]any{nil, "Long", 493012345678, "01234567890123450000"},
	))
	site.has(append(theThree[:3:3], person{"493012345678", "Long", "01234567890123450000"})...)
	if summary.Container != "xlsx" || summary.Sheet != "Staff" || summary.Preview[1].Row != 6 || !site.user("1503").Disabled {
		t.Errorf("got %+v", summary)
	}
}

func TestWorkbookThatHasLostDigits(t *testing.T) {
	for _, field := range []string{"pin", "alternative_id"} {
		for _, value := range []any{1234567890123450000, 1.23456789012345e19, styled{1234567890123450000, "0"}} {
			newSite(t).refuses(workbookOf(t, []any{"number", field}, []any{1501, value}), "row 2, column B", "digits are lost")
		}
	}
	site := newSite(t)
	if summary := site.load(workbookOf(t, []any{"number", "pin"}, []any{1501, 472})); !strings.Contains(summary.Warnings[0], "leading zeros") {
		t.Errorf("got %q", summary.Warnings)
	}
}

func TestChoiceOfSheet(t *testing.T) {
	book := fill(t, excelize.NewFile(), "Old", []any{"number"}, []any{1501})
	fill(t, book, "New", []any{"number"}, []any{1502})
	site := newSite(t)
	site.refuses(saved(t, book), `["Old" "New"]`, "--sheet")
	if _, err := site.try(saved(t, book), Options{Sheet: "Newer"}); err == nil || !strings.Contains(err.Error(), `no sheet "Newer"`) {
		t.Errorf("got %v", err)
	}
	_, err := site.try(saved(t, book), Options{Sheet: "old"})
	must(t, err)
	site.has(person{number: "1501"})

	must(t, book.SetSheetVisible("Old", false))
	site = newSite(t)
	site.load(saved(t, book))
	site.has(person{number: "1502"})
}

// repacked is a workbook with each part as write leaves it.
func repacked(t failer, book string, write func(w io.Writer, name string, content []byte) error) string {
	t.Helper()
	archive, err := zip.NewReader(strings.NewReader(book), int64(len(book)))
	must(t, err)
	var out strings.Builder
	packer := zip.NewWriter(&out)
	for _, part := range archive.File {
		r, err := part.Open()
		must(t, err)
		content, err := io.ReadAll(r)
		must(t, err)
		w, err := packer.Create(part.Name)
		must(t, err)
		must(t, write(w, part.Name, content))
	}
	must(t, packer.Close())
	return out.String()
}

// withRows is a workbook whose list has these rows below its header.
func withRows(t *testing.T, rows string) string {
	return repacked(t, workbookOf(t, []any{"number", "name", "pin"}), func(w io.Writer, _ string, content []byte) error {
		_, err := w.Write(bytes.Replace(content, []byte("</row>"), []byte("</row>"+rows), 1))
		return err
	})
}

func TestKindsOfCell(t *testing.T) {
	site := newSite(t)
	site.load(withRows(t, `<row><c><f>1500+1</f><v>1.501E3</v></c>
		<c t="inlineStr"><is><r><t>Ann</t></r> <r><rPr/><t>_x0020_Lee</t></r><rPh><t>アン</t></rPh></is></c>
		<c t="str"><f>TEXT(472,"0000")</f><v>0472</v></c></row>
		<row r="9"><c r="A9" t="n"><v>1502</v></c><c r="C9" t="str"><f>""</f><v></v></c><c r="XFD9" s="0"/></row>`))
	site.load(workbookOf(t, []any{"number", "pin"}, []any{styled{49301501, `\+0`}, styled{472, `"0"#`}}))
	site.has(person{"+49301501", "", "0472"}, person{"1501", "Ann Lee", "0472"}, person{number: "1502"})

	site.refuses(workbookOf(t, []any{"number"}, []any{styled{15010, "d-mmm"}}), "row 2, column A", "only digits")
	site.refuses(withRows(t, `<row r="7"><c r="AB7"><f>1+1</f></c></row>`), "row 7, column AB", "no result")
	site.refuses(withRows(t, `<row><c t="e"><v>#N/A</v></c></row>`), "row 2, column A", "only digits")
	site.refuses(withRows(t, `<row><c r="XFD2"><v>1</v></c></row>`), "row 2", "4096 cells")
	for _, row := range []string{`<c t="s"><v>3</v></c>`, `<c r="B2"><v>1</v></c><c r="A2"/>`, `<c r="é2"/>`, "&", strings.Repeat("<a>", 99) + strings.Repeat("</a>", 99)} {
		site.refuses(withRows(t, "<row>"+row+"</row>"), "damaged")
	}
}

func TestBadWorkbooks(t *testing.T) {
	book := workbookOf(t, []any{"number"}, []any{1501}, []any{1502})
	site := newSite(t)
	site.refuses(book[:len(book)/2], "damaged")
	site.refuses(workbookOf(t, []any{"who", "what"}), "no sheet has a column of numbers")
	site.refuses(repacked(t, book, func(w io.Writer, _ string, content []byte) error {
		before, _, _ := bytes.Cut(content, []byte(`<row r="3"`))
		_, err := w.Write(before)
		return err
	}), "damaged")
	site.refuses(repacked(t, book, func(w io.Writer, name string, content []byte) error {
		if name == "xl/sharedStrings.xml" {
			_, err := io.CopyN(w, zeros{}, MaxSize)
			return err
		}
		_, err := w.Write(content)
		return err
	}), "unpacks to more than 256 MiB")

	var other strings.Builder
	packer := zip.NewWriter(&other)
	_, err := packer.Create("content.xml")
	must(t, err)
	must(t, packer.Close())
	site.refuses(other.String(), "not xlsx")
}
