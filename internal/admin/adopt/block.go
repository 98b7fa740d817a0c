package adopt

import (
	"fmt"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// The lines that mark whole sections, and a whole file, as adopt's.
const (
	blockStart = "; pum-sidecar adopt: start. Each run rewrites these lines, and --undo removes them."
	blockEnd   = "; pum-sidecar adopt: end. Your own lines must start with a [section] from here on."
	madeFile   = "; pum-sidecar adopt made this file."
)

// A block is the sections that adopt adds to a file.
type block struct {
	file       *astconf.File
	below      *astconf.Line // nil if the file had none
	statements []string
}

// takeBlock takes a file's block out, if it has one.
func takeBlock(file *astconf.File) (block, error) {
	b := block{file: file}
	var start *astconf.Line
	for line := range file.Lines() {
		raw := strings.TrimSpace(line.Raw())
		if raw == blockStart {
			start, b.below = line, line.Previous()
		}
		if start == nil {
			continue
		}
		b.statements = append(b.statements, line.Statement())
		line.Remove()
		if raw == blockEnd {
			start = nil
		}
	}
	if start != nil {
		return b, fmt.Errorf("%s:%d: adopt's block has lost its last line: put back %q", file.Path,
			start.OriginalNumber, blockEnd)
	}
	return b, nil
}

func (b block) existed() bool { return b.below != nil }

// put writes the block where it was. A new one goes above the file's last section, so that lines which somebody
// appends to the file still join that section.
func (b block) put(text string) {
	line := b.below
	if line == nil {
		line = aboveLastSection(b.file)
	}
	for raw := range strings.SplitSeq(blockStart+"\n"+strings.TrimSpace(text)+"\n"+blockEnd, "\n") {
		line = line.Insert(raw)
	}
}

// aboveLastSection returns the line above the last header and its comment. Without a header it is the file's top,
// where no section is open that the block could cut short.
func aboveLastSection(file *astconf.File) *astconf.Line {
	above := file.Top()
	for line := range file.Lines() {
		if strings.HasPrefix(line.Statement(), "[") && !line.InComment() {
			above = line.Previous()
		}
	}
	for strings.HasPrefix(above.Raw(), ";") && above.Statement() == "" && !above.InComment() {
		above = above.Previous()
	}
	return above
}

// claim marks a file that does not exist yet, so that an undo removes it.
func claim(file *astconf.File) {
	if !file.Exists {
		file.Top().Insert(madeFile)
	}
}

// disclaim undoes [claim], and reports whether the file is to go.
func disclaim(file *astconf.File) (remove bool) {
	for line := range file.Lines() {
		if line.Raw() == madeFile {
			line.Remove()
			return file.Text() == ""
		}
	}
	return false
}
