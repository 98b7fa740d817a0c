package userlist

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"io"
	"path"
	"strings"
)

const (
	maxParts = 10_000
	// maxOutlineSize bounds the parts that are decoded whole.
	maxOutlineSize = 16 << 20
)

// workbook reads the cells of an xlsx file (ECMA-376) as a stream. excelize
// takes a gigabyte for a million rows, or else writes their PINs to temporary
// files, and takes a fault in a sheet for its end.
type workbook struct {
	parts   map[string]*zip.File // by their paths, in lower case
	sheets  []sheet
	shared  sharedStrings
	formats []numberFormat // by style
}

type sheet struct {
	Name     string `xml:"name,attr"`
	State    string `xml:"state,attr"`
	Relation string `xml:"id,attr"`
	path     string
}

type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

// errDamaged leaves out the decoders' words, which may quote a cell.
func errDamaged() error {
	return fileProblem("the workbook is damaged or incomplete: save it again, as xlsx or CSV")
}

func openWorkbook(data []byte) (*workbook, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errDamaged()
	}
	w := &workbook{parts: map[string]*zip.File{}}
	var size uint64
	for _, part := range archive.File {
		// The stated sizes can be trusted, since archive/zip reads no further.
		if size += min(part.UncompressedSize64, MaxSize+1); size > MaxSize || len(archive.File) > maxParts {
			return nil, fileProblem("the workbook unpacks to more than %d MiB or %d parts: save the list as CSV", MaxSize>>20, maxParts)
		}
		w.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	if w.parts["xl/workbook.xml"] == nil {
		return nil, fileProblem("this is an archive, or a spreadsheet that is not xlsx: unpack it, or save it as xlsx or CSV")
	}
	return w, w.readOutline()
}

func (w *workbook) readOutline() error {
	var outline struct {
		Sheets    []sheet    `xml:"sheets>sheet"`
		Relations []relation `xml:"Relationship"`
	}
	for _, name := range []string{"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} {
		if err := w.decode(name, &outline); err != nil {
			return err
		}
	}
	byID, byType := map[string]string{}, map[string]string{}
	for _, r := range outline.Relations {
		target, absolute := strings.CutPrefix(strings.ToLower(r.Target), "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		if byType[path.Base(r.Type)] = target; path.Base(r.Type) == "worksheet" {
			byID[r.ID] = target
		}
	}
	for _, s := range outline.Sheets {
		if s.path = byID[s.Relation]; s.path != "" { // a chart has a tab too
			w.sheets = append(w.sheets, s)
		}
	}
	if err := w.readFormats(byType["styles"]); err != nil {
		return err
	}
	return w.readSharedStrings(byType["sharedStrings"])
}

func (w *workbook) open(name string) (io.ReadCloser, error) {
	if part := w.parts[name]; part != nil {
		if content, err := part.Open(); err == nil {
			return content, nil
		}
	}
	return nil, errDamaged()
}

func (w *workbook) decode(name string, into any) error {
	content, err := w.open(name)
	if err != nil {
		return err
	}
	defer content.Close()
	if xml.NewDecoder(io.LimitReader(content, maxOutlineSize)).Decode(into) != nil {
		return errDamaged()
	}
	return nil
}

// findSheet returns the named sheet, or else the only visible one that holds a list.
func (w *workbook) findSheet(named string) (found sheet, l *layout, err error) {
	var all, lists []string
	searched := map[string]bool{}
	for _, s := range w.sheets {
		all = append(all, s.Name)
		if hidden := s.State != "" && s.State != "visible"; !strings.EqualFold(s.Name, named) && (named != "" || hidden) || searched[s.path] {
			continue
		}
		searched[s.path] = true
		head, err := headOf(w.records(s))
		if err != nil {
			return s, nil, err
		}
		if candidate := findLayout(head); candidate != nil {
			lists, found, l = append(lists, s.Name), s, candidate
		}
	}
	switch {
	case len(lists) > 1:
		err = fileProblem("the sheets %q could each be the list: name one (--sheet)", lists)
	case len(searched) == 0 && named != "":
		err = fileProblem("the workbook has no sheet %q, only %q", named, all)
	case len(lists) == 0:
		err = fileProblem(`no sheet has a column of numbers: head it "number", and the others "name" and "pin"`)
	}
	return found, l, err
}
