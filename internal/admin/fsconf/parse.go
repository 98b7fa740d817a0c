package fsconf

import (
	"fmt"
	"regexp"
	"sort"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// source is text that knows from which line each part came.
type source struct {
	text   strings.Builder
	starts []int
	lines  []*astconf.Line
}

func (s *source) add(line *astconf.Line, text string) {
	s.starts, s.lines = append(s.starts, s.text.Len()), append(s.lines, line)
	s.text.WriteString(text)
}

func (s *source) indexAt(offset int) int { return sort.SearchInts(s.starts, offset+1) - 1 }

// Parse reads XML that is not preprocessed, such as a database holds. The elements are the result's children.
// Errors and lines go by the name.
func Parse(name, text string) (*Element, error) {
	var s source
	for line := range astconf.NewFile(name, text).Lines() {
		s.add(line, line.Raw()+"\n")
	}
	return s.parse()
}

var (
	startTag = regexp.MustCompile(`^<([A-Za-z_:][^\s/>]*)((?:"[^"]*"|'[^']*'|[^"'/>])*)(/?)>`)
	endTag   = regexp.MustCompile(`^</([^\s>]+)\s*>`)
	// A comment ends at its first "--", which has to be that of "-->".
	skipped = regexp.MustCompile(
		`(?s)^(?:<!--(?:-?[^-])*-->|<!\[CDATA\[.*?]]>|<!DOCTYPE[^[>]*(?:\[.*?]\s*)?>|<\?.*?\?>)`)
	attribute = regexp.MustCompile(`([^\s=]+)[\s=]+(?:"([^"]*)"|'([^']*)')`)
	lineRest  = regexp.MustCompile(`^[ \t]*(?:<!--(?:-?[^-\n])*-->[ \t]*)*\n`)
)

// parse follows switch_xml_parse_str in src/switch_xml.c.
func (s *source) parse() (*Element, error) {
	root := &Element{}
	text, open := s.text.String(), root
	for at := 0; strings.Contains(text[at:], "<"); {
		at += strings.IndexByte(text[at:], '<')
		first, rest := s.indexAt(at), text[at:]
		line := s.lines[first]
		if tag := startTag.FindStringSubmatch(rest); tag != nil {
			at += len(tag[0])
			element := &Element{Tag: tag[1], Attributes: attributesIn(tag[2]), Parent: open, Line: line}
			element.Lines = s.lines[first : s.indexAt(at-1)+1]
			open.Children = append(open.Children, element)
			if tag[3] == "" {
				open = element
			}
			last := s.lines[s.indexAt(at-1)]
			if tag[3] == "" && lineRest.MatchString(text[at:]) && !strings.Contains(last.Raw(), "\r") {
				element.Opening = last
			}
		} else if tag := endTag.FindStringSubmatch(rest); tag != nil {
			if tag[1] != open.Tag {
				return nil, misplaced(line, tag[1], open)
			}
			at, open = at+len(tag[0]), open.Parent
		} else if other := skipped.FindString(rest); other != "" {
			at += len(other)
		} else if strings.HasPrefix(rest, "<!--") {
			return nil, fault(line, `this comment has no end, or has "--" within it`)
		} else {
			return nil, fault(line, `a "<" begins no tag, or the tag lacks a quote or its ">"`)
		}
	}
	if open != root {
		return nil, fault(open.Line, "<"+open.Tag+"> is not closed")
	}
	return root, nil
}

func misplaced(line *astconf.Line, tag string, open *Element) error {
	if open.Line == nil {
		return fault(line, "</"+tag+"> closes nothing")
	}
	return fault(line, fmt.Sprintf("</%s> comes while <%s> of %s is open", tag, open.Tag, place(open.Line)))
}

func place(line *astconf.Line) string {
	return fmt.Sprintf("%s:%d", line.File.Path, line.OriginalNumber)
}

func fault(line *astconf.Line, problem string) error {
	return fmt.Errorf("%s: %s", place(line), problem)
}

func attributesIn(text string) map[string]string {
	attributes := map[string]string{}
	for _, found := range attribute.FindAllStringSubmatch(text, -1) {
		if _, repeated := attributes[found[1]]; !repeated {
			attributes[found[1]] = reference.ReplaceAllStringFunc(found[2]+found[3], decode)
		}
	}
	return attributes
}

var (
	reference  = regexp.MustCompile(`&(?:lt|gt|amp|quot|apos|#\d+|#x[[:xdigit:]]+);|[\t\n]`)
	characters = map[string]string{
		"&lt;": "<", "&gt;": ">", "&amp;": "&", "&quot;": `"`, "&apos;": "'", "\t": " ", "\n": " ",
	}
)

func decode(reference string) string {
	if character, named := characters[reference]; named {
		return character
	}
	digits, base := strings.Trim(reference, "&#;"), 10
	if digits[0] == 'x' {
		digits, base = digits[1:], 16
	}
	code, err := strconv.ParseInt(digits, base, 32)
	if err != nil || code == 0 {
		return reference
	}
	return string(rune(code))
}
