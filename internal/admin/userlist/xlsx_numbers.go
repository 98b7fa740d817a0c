package userlist

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	// paddedFormat is a format like 0000, \+0 or "0"#.
	paddedFormat = regexp.MustCompile(`^((?:\\[\d+]|"[\d+]+"|\+)*)([0#]+)(?:;|$)`)
	literals     = regexp.MustCompile(`"[^"]*"|\[[^\]]*\]|[\\_*].`)
	dayZero      = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)
)

// numberFormat is what a cell's format adds to its digits. Separators and decimals are only dress.
type numberFormat struct {
	prefix string
	width  int
	date   bool
}

func (w *workbook) readFormats(name string) error {
	if w.parts[name] == nil {
		return nil
	}
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	if err := w.decode(name, &styles); err != nil {
		return err
	}
	formats := map[int]numberFormat{}
	for _, builtIn := range []int{14, 15, 16, 17, 18, 19, 20, 21, 22, 45, 46, 47} {
		formats[builtIn] = numberFormat{date: true}
	}
	for _, custom := range styles.Custom {
		formats[custom.ID] = parseFormat(custom.Code)
	}
	for _, style := range styles.Cells {
		w.formats = append(w.formats, formats[style.ID])
	}
	return nil
}

func parseFormat(code string) numberFormat {
	const longest = 255
	if parts := paddedFormat.FindStringSubmatch(code); parts != nil && len(code) <= longest {
		return numberFormat{prefix: strings.NewReplacer(`\`, "", `"`, "").Replace(parts[1]), width: strings.Count(parts[2], "0")}
	}
	return numberFormat{date: strings.ContainsAny(strings.ToLower(literals.ReplaceAllString(code, "")), "dmyh")}
}

func (w *workbook) format(style string) numberFormat {
	if style != "" {
		if index, err := strconv.Atoi(style); err == nil && index >= 0 && index < len(w.formats) {
			return w.formats[index]
		}
	}
	return numberFormat{}
}

// show writes dates and rounded numbers so that they cannot pass for digits.
func (f numberFormat) show(stored string) string {
	value, err := strconv.ParseFloat(stored, 64)
	switch {
	case err != nil:
		return stored
	case value >= math.Pow10(exactDigits):
		return strconv.FormatFloat(value, 'E', -1, 64)
	case f.date:
		return dayZero.AddDate(0, 0, int(value)).Format(time.DateOnly)
	}
	digits := strconv.FormatFloat(value, 'f', -1, 64)
	return f.prefix + strings.Repeat("0", max(0, f.width-len(digits))) + digits
}
