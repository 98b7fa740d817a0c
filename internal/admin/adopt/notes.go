package adopt

import (
	"fmt"
	"hash/crc32"
	"regexp"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// An inverse takes adopt's forms out of a statement.
//
// Most edits need nothing else to be undone. Where the inverse would not give the same bytes back, the line gets a
// note in a comment: that adopt added it, or what it was. The note has a checksum of the statement, so that it
// counts for nothing once somebody has edited that, and the inverse then keeps their edit.
type inverse func(statement string) string

func unchanged(statement string) string { return statement }

const added = "added"

var notePattern = regexp.MustCompile(` [;#] pum-sidecar adopt ([0-9a-f]{4}): (added|was ("(?:[^"\\]|\\.)*"))`)

func checksum(statement string) string {
	return fmt.Sprintf("%04x", crc32.ChecksumIEEE([]byte(statement))&0xffff)
}

func noteOn(statement, comment, note string) string {
	return fmt.Sprintf(" %s pum-sidecar adopt %s: %s", comment, checksum(statement), note)
}

// readNote returns the line without its note, and the note if the statement is still as adopt left it.
func readNote(line *astconf.Line) (before, statement, after, note string) {
	before, statement, after = line.Parts()
	found := notePattern.FindStringSubmatch(after)
	if found == nil {
		return before, statement, after, ""
	}
	if found[1] == checksum(statement) {
		note = found[2]
	}
	return before, statement, strings.Replace(after, found[0], "", 1), note
}

// original returns the statement as it will be after an undo.
func (undo inverse) original(line *astconf.Line) string {
	_, statement, _, note := readNote(line)
	if was, err := strconv.Unquote(strings.TrimPrefix(note, "was ")); err == nil {
		return was
	}
	return undo(statement)
}

// replace gives a line a new statement, unless Asterisk would then misread it.
func (undo inverse) replace(line *astconf.Line, statement string) (ok bool) {
	return undo.write(line, statement, undo.original(line))
}

func (undo inverse) write(line *astconf.Line, statement, original string) (ok bool) {
	before, _, after, note := readNote(line)
	if note == added {
		after += noteOn(statement, ";", added)
	} else if undo(statement) != original {
		// A semicolon could end a block comment.
		after += noteOn(statement, ";", "was "+strings.ReplaceAll(strconv.Quote(original), ";", `\x3b`))
	}
	raw := before + statement + after
	ok = len(raw) < astconf.MaxLine && !line.Stray()
	if ok {
		line.SetRaw(raw)
	}
	return ok
}

// protect notes the forms that somebody wrote by hand in files that are not adopted yet, so that an undo keeps them.
func (undo inverse) protect(files ...*astconf.File) {
	for _, file := range files {
		for line := range file.Lines() {
			if _, statement, _, note := readNote(line); note == "" && undo(statement) != statement {
				undo.write(line, statement, statement)
			}
		}
	}
}

// revert undoes all edits of lines in the files.
func (undo inverse) revert(files ...*astconf.File) {
	for _, file := range files {
		for line := range file.Lines() {
			switch before, _, after, note := readNote(line); {
			case line.Stray():
			case note == added && before+after == "":
				line.Remove()
			case note == added:
				line.SetRaw(before + after)
			default:
				line.SetRaw(before + undo.original(line) + after)
			}
		}
	}
}

// addBelow adds a statement that an undo takes out again.
func addBelow(line *astconf.Line, statement string) *astconf.Line {
	return line.Insert(statement + noteOn(statement, ";", added))
}

// swallowed reports an added line that Asterisk would take for a comment.
func swallowed(files []*astconf.File) error {
	for _, file := range files {
		if last := file.Last(); last.OriginalNumber == 0 && last != file.Top() && last.InComment() {
			return fmt.Errorf("nothing was changed, since %s ends within a comment: pair each ;-- with a --;",
				file.Path)
		}
	}
	return nil
}

// assignment spells a new setting as the section spells its first.
func assignment(section *astconf.Section, key, operator, value string) string {
	spaced := len(section.Settings) > 0 && strings.Contains(section.Settings[0].Line.Statement(), " =")
	if spaced && operator == "=" { // += would append the space too
		operator = " = "
	}
	return key + operator + astconf.Escape(value)
}

// override adds a setting where it wins over the section's present one.
func override(section *astconf.Section, key, operator, value string) {
	below := section.Header
	if present := section.Last(key); present.InheritedAt != nil {
		below = present.InheritedAt
	} else if present.Line != nil {
		below = present.Line
	}
	addBelow(below, assignment(section, key, operator, value))
}

// setValue gives a line that sets something another value.
func (undo inverse) setValue(line *astconf.Line, value string) {
	a, _ := astconf.ParseAssignment(line.Statement())
	undo.replace(line, a.Head+astconf.Escape(value))
}

// set gives a section's key a value, in the section's own line if it has one.
func (undo inverse) set(section *astconf.Section, key, value string) {
	if present := section.Last(key); present.Line == nil || present.InheritedAt != nil {
		override(section, key, "=", value)
	} else if present.Value != value {
		undo.setValue(present.Line, value)
	}
}
