// Package astconf reads Asterisk's configuration files as Asterisk does, and
// edits them in memory without changing a byte that it was not asked to.
//
// A [Dir] holds files, which are lists of lines. [Dir.Load] follows a file's
// includes and templates, and gives sections whose settings point to those lines.
package astconf

import (
	"cmp"
	"iter"
	"strings"
)

const byteOrderMark = "\xef\xbb\xbf"

// File is a file's text, which need not be UTF-8.
type File struct {
	Path     string // with symbolic links followed
	Original string // the text on disk
	Exists   bool

	foreign bool   // as in Dir
	mark    string // the byte order mark, if there is one
	head    Line   // stands before the first line and after the last
}

// NewFile returns a file with a text.
func NewFile(path, text string) *File { return newFile(path, text, false) }

func newFile(path, text string, foreign bool) *File {
	f := &File{Path: path, Original: text, foreign: foreign}
	f.head.File, f.head.previous, f.head.next = f, &f.head, &f.head
	if strings.HasPrefix(text, byteOrderMark) {
		f.mark = byteOrderMark
	}
	number := 0
	for whole := range strings.Lines(text[len(f.mark):]) {
		raw := whole
		if strings.HasSuffix(whole, "\n") {
			raw = strings.TrimSuffix(whole[:len(whole)-1], "\r")
		}
		number++
		f.head.previous.link(raw, whole[len(raw):]).OriginalNumber = number
	}
	return f
}

// Lines yields the lines in their order. The loop may remove the line that it has.
func (f *File) Lines() iter.Seq[*Line] {
	return func(yield func(*Line) bool) {
		for line := f.head.next; line != &f.head && yield(line); {
			line = line.next
		}
	}
}

// Text returns the file as it is after the edits.
func (f *File) Text() string {
	var text strings.Builder
	text.WriteString(f.mark)
	for line := range f.Lines() {
		text.WriteString(line.raw)
		text.WriteString(line.end)
	}
	return text.String()
}

// Top returns the place before the first line, for [Line.Insert].
func (f *File) Top() *Line { return &f.head }

// Last returns the last line, or the top of an empty file.
func (f *File) Last() *Line { return f.head.previous }

// Number returns the line's number after the edits.
func (l *Line) Number() (number int) {
	for ; l != &l.File.head; l = l.previous {
		number++
	}
	return number
}

// Previous returns the line above, or the file's top.
func (l *Line) Previous() *Line { return l.previous }

// Insert adds a line below this one, or below the block comment that this one leaves open, and returns it.
// A file that ends without a line end still does.
func (l *Line) Insert(raw string) *Line {
	head := &l.File.head
	for l.depth != 0 && l.next != head {
		l = l.next
	}
	usual := cmp.Or(l.end, l.previous.end, l.next.end, "\n")
	if l == head {
		return l.link(raw, cmp.Or(l.next.end, "\n"))
	}
	added := l.link(raw, l.end)
	l.end = usual
	return added
}

func (l *Line) link(raw, end string) *Line {
	added := &Line{File: l.File, end: end, previous: l, next: l.next}
	l.next.previous, l.next = added, added
	added.SetRaw(raw)
	return added
}

// Remove takes the line out. It undoes [Line.Insert].
func (l *Line) Remove() {
	if l.end == "" {
		l.previous.end = ""
	}
	l.previous.next, l.next.previous = l.next, l.previous
}
