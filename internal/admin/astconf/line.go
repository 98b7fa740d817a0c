package astconf

import "strings"

// MaxLine is the length of the longest line that Asterisk reads, with a carriage return if it has one.
const MaxLine = 8190

// Line is one line of a file.
type Line struct {
	File           *File
	OriginalNumber int // 0 if it was inserted

	raw, end       string
	statement      string
	start, stop    int // where the statement lies in raw
	depth          int // how many block comments are open at its end
	stray          bool
	previous, next *Line
}

// Raw returns the whole line, without its end.
func (l *Line) Raw() string { return l.raw }

// Statement returns the line without its comments and the space around it. A semicolon in it is still escaped.
func (l *Line) Statement() string { return l.statement }

// Parts returns the statement as it is written, with any block comment within it, and what stands on either side.
func (l *Line) Parts() (before, statement, after string) {
	return l.raw[:l.start], l.raw[l.start:l.stop], l.raw[l.stop:]
}

// InComment reports whether the line starts within a block comment.
func (l *Line) InComment() bool { return l.previous.depth != 0 }

// Stray reports whether a "--;" with no block comment to end has turned this line's comments into text.
func (l *Line) Stray() bool { return l.stray }

// SetRaw replaces the line. It must leave as many block comments open as before.
func (l *Line) SetRaw(raw string) {
	l.raw, l.depth, l.stray = raw, l.previous.depth, l.previous.depth < 0
	l.statement, l.start, l.stop = "", 0, 0
	if l.File.foreign || len(raw)+len(strings.TrimSuffix(l.end, "\n")) > MaxLine {
		return
	}
	var text strings.Builder
	for _, piece := range l.uncommented() {
		part := raw[piece.from:piece.to]
		text.WriteString(part)
		if trim(part) == "" {
			continue
		}
		if l.stop == 0 {
			l.start = piece.to - len(strings.TrimLeftFunc(part, isBlank))
		}
		l.stop = piece.from + len(strings.TrimRightFunc(part, isBlank))
	}
	l.statement = trim(text.String())
}

type span struct{ from, to int }

// uncommented finds the text outside comments, and counts the block comments that stay open.
// It keeps the quirks of config_text_file_load in main/config.c, such as that a stray "--;" hides all that follows.
func (l *Line) uncommented() (pieces []span) {
	raw, _, _ := strings.Cut(l.raw, "\x00")
	from, visible := 0, l.depth == 0
	for scanned := 0; ; {
		at := strings.IndexByte(raw[scanned:], ';')
		if at < 0 {
			break
		}
		ahead, rest := raw[scanned:scanned+at], raw[scanned+at+1:]
		at += scanned
		scanned = at + 1
		switch {
		case strings.HasSuffix(ahead, `\`):
		case strings.HasPrefix(rest, "--") && !strings.HasPrefix(rest, "---"):
			if visible {
				pieces = append(pieces, span{from, at})
			}
			l.depth, visible, scanned = l.depth+1, false, at+len(";--")
		case strings.HasSuffix(ahead, "--"):
			l.depth--
			l.stray = l.stray || l.depth < 0
			if l.depth == 0 {
				from, visible = scanned, true
			}
		case l.depth == 0:
			if visible {
				pieces = append(pieces, span{from, at})
			}
			return pieces
		}
	}
	if visible {
		pieces = append(pieces, span{from, len(raw)})
	}
	return pieces
}

// Assignment is a statement such as "exten => 100,1,Answer()". Head and Value together are the statement.
type Assignment struct {
	Key, Head, Value string
	Appends          bool // it is written with +=
}

// ParseAssignment splits a statement, and reports whether it sets something.
func ParseAssignment(statement string) (a Assignment, ok bool) {
	key, value, found := strings.Cut(statement, "=")
	if !found || statement[0] == '[' || statement[0] == '#' {
		return a, false
	}
	key, a.Appends = strings.CutSuffix(strings.TrimPrefix(key, `\`), "+")
	if !a.Appends {
		value = strings.TrimPrefix(value, ">")
	}
	a.Key, a.Value = trim(key), strings.TrimLeftFunc(value, isBlank)
	a.Head = statement[:len(statement)-len(a.Value)]
	return a, a.Key != ""
}

// Escape returns text as it must be written in a statement.
func Escape(text string) string { return strings.ReplaceAll(text, ";", `\;`) }

func unescape(text string) string { return strings.ReplaceAll(text, `\;`, ";") }

// Asterisk takes every control character for space.
func isBlank(r rune) bool { return r <= ' ' }

func trim(text string) string { return strings.TrimFunc(text, isBlank) }
