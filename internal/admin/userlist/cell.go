package userlist

import (
	"errors"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

const (
	// formulaStarts are the characters with which a spreadsheet begins a formula.
	formulaStarts = "=+-@＝＋－＠"
	// maxShownDigits is the longest number that spreadsheets write out in full.
	maxShownDigits = 11
	// exactDigits is how many digits of a number spreadsheets keep.
	exactDigits = 15
)

var (
	scientific = regexp.MustCompile(`^\d+([.,]\d+)?[eE][+-]?\d+$`)
	// rounded is the narrower form that spreadsheets write, which a hexadecimal badge cannot have.
	rounded = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
	decimal = regexp.MustCompile(`^(\d+)[.,]00?$`)
	grouped = regexp.MustCompile(`^\d{1,3}([.,'’\pZ]\d{3})+([.,]00?)?$`)
	// laterFormula starts a cell for a spreadsheet that splits a line at semicolons.
	laterFormula = regexp.MustCompile(`;[\pZ"]*[` + regexp.QuoteMeta(strings.ReplaceAll(formulaStarts, "-", "")) + `-]`)
)

var errRounded = errors.New("a spreadsheet has rounded this number, and digits are lost: format the column as text and fill it again from the source")

func trim(text string) string {
	if text == "" || isGraphicASCII(text[0]) && isGraphicASCII(text[len(text)-1]) {
		return text
	}
	return strings.TrimFunc(text, func(r rune) bool {
		const byteOrderMark, zeroWidthSpace = '\ufeff', '\u200b'
		return unicode.IsSpace(r) || r == byteOrderMark || r == zeroWidthSpace || unicode.Is(unicode.Bidi_Control, r)
	})
}

func isGraphicASCII(b byte) bool { return b > ' ' && b < unicode.MaxASCII }

func allDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func isDigitsOrInternational(text string) bool { return allDigits(strings.TrimPrefix(text, "+")) }

// volatile reports whether a spreadsheet would run text as a formula, or lose digits of it.
func volatile(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	if allDigits(text) {
		return len(text) > maxShownDigits || len(text) > 1 && first == '0'
	}
	return strings.ContainsRune(formulaStarts, first) || unicode.IsDigit(first) && scientific.MatchString(text)
}

// guard returns a cell that no spreadsheet acts on, and from which unguard gets text back.
func guard(text string) string {
	switch {
	case unguard(text) != text || !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) || laterFormula.MatchString(text):
		return "'" + strings.ReplaceAll(strconv.Quote(text), ";", `\x3b`)
	case volatile(text):
		return "'" + text
	}
	return text
}

// unguard leaves the apostrophe of a name like 't Hooft, which guards nothing.
func unguard(cell string) string {
	cell = trim(cell)
	if quoted, ok := strings.CutPrefix(cell, `="`); ok && strings.HasSuffix(quoted, `"`) && isDigitsOrInternational(quoted[:len(quoted)-1]) {
		return quoted[:len(quoted)-1] // how some programs make a spreadsheet keep zeros
	}
	rest, guarded := strings.CutPrefix(cell, "'")
	if !guarded {
		return cell
	}
	if strings.HasPrefix(rest, `"`) {
		if text, err := strconv.Unquote(rest); err == nil {
			return text
		}
	}
	if volatile(rest) {
		return rest
	}
	return cell
}

// readDigits undoes what spreadsheets and their users do to digits, where that
// can be done with certainty. Its errors never quote the cell, which may be a PIN.
func readDigits(cell string) (string, error) {
	if cell == "" || allDigits(cell) {
		return cell, nil
	}
	switch cell = width.Fold.String(strings.TrimPrefix(cell, "'")); {
	case scientific.MatchString(cell):
		return expand(cell)
	case decimal.MatchString(cell):
		return cell[:strings.IndexAny(cell, ".,")], nil
	case grouped.MatchString(cell):
		return "", errors.New("this has a thousands separator or is a fraction: format the column as text, with digits only")
	}
	return cell, nil
}

// expand takes scientific notation only if it spells out every digit: 1.501E+03, but not 1.5E+03.
func expand(cell string) (string, error) {
	mantissa, exponent, _ := strings.Cut(strings.ToUpper(cell), "E")
	whole, fraction, _ := strings.Cut(strings.Replace(mantissa, ",", ".", 1), ".")
	places, err := strconv.Atoi(exponent)
	if err != nil || places < 1 || places > len(fraction) || places >= exactDigits || whole[0] == '0' || len(whole) > 1 || strings.Trim(fraction[places:], "0") != "" {
		return "", errRounded
	}
	return whole + fraction[:places], nil
}

// readNumber also takes Cisco's "1501 in Partition" and "\+49301234", and "+49 30 1234".
func readNumber(cell string) (string, error) {
	if cell == "" || allDigits(cell) {
		return cell, nil
	}
	cell, _, _ = strings.Cut(cell, " in ")
	number, err := readDigits(trim(cell))
	if strings.HasPrefix(number, `\+`) || strings.HasPrefix(number, "+") {
		number = strings.Join(strings.Fields(strings.TrimPrefix(number, `\`)), "")
	}
	if err == nil && number != "" && !isDigitsOrInternational(number) {
		return "", errors.New("a number must have only digits, after an optional +")
	}
	return number, err
}

func readFlag(cell string) (bool, error) {
	if decimal.MatchString(cell) {
		cell = cell[:strings.IndexAny(cell, ".,")]
	}
	switch strings.ToLower(cell) {
	case "1", "yes", "y", "true", "t", "on", "x", "ja", "wahr", "oui", "vrai":
		return true, nil
	case "", "0", "no", "n", "false", "f", "off", "nein", "falsch", "non", "faux":
		return false, nil
	}
	return false, errors.New("this must be yes or no, true or false, or 1 or 0")
}
