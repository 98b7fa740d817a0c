package userlist

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func TestVendorsExports(t *testing.T) {
	for file, format := range map[string]string{
		"plain.csv": "plain", "freepbx.csv": "freepbx", "3cx-v18.csv": "3cx", "3cx-v20.csv": "3cx", "wazo.csv": "wazo", "cisco-bat.csv": "cisco-bat",
		"openpyxl.xlsx": "plain", "xlsxwriter.xlsx": "plain",
	} {
		t.Run(file, func(t *testing.T) {
			site := newSite(t)
			summary := site.load(fixture(t, file))
			site.has(theThree...)
			if summary.Format != format || summary.WithoutPIN != 1 || !strings.HasSuffix(summary.Warnings[0], ": 1503") {
				t.Errorf("got %+v", summary)
			}
			counts(t, site.load(fixture(t, file)), "0 added, 0 changed, 3 unchanged, 0 skipped")
		})
	}
}

func TestFusionPBXHasItsPINsInASecondFile(t *testing.T) {
	site := newSite(t)
	site.load(fixture(t, "fusionpbx.csv"))
	site.has(person{"1501", "Zoë Müller", ""}, person{"1502", "Test User, Two", ""}, theThree[2])
	summary := site.load("domain_uuid,voicemail_id,voicemail_password\nx,1501,0472\nx,1502,918273\nx,1900,5555\n")
	counts(t, summary, "0 added, 2 changed, 0 unchanged, 1 skipped")
	site.has(theThree...)
}

func TestVendorsFlags(t *testing.T) {
	site := newSite(t)
	site.load("Number,VMPIN,Disabled,DisableExternalCalls\n1501,,1,0\n1502,,0,1\n")
	site.load("exten,line_protocol,enabled\n1503,sip,0\n1504,sip,\n")
	site.load("extension,user_context,enabled\n1505,x,false\n")
	var got []string
	for _, user := range site.users() {
		got = append(got, fmt.Sprint(user.Disabled, user.IncomingOnly))
	}
	if want := []string{"true false", "false true", "true false", "false false", "true false"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWaysToWriteAList(t *testing.T) {
	ann := person{"1501", "Ann Lee", "0472"}
	for name, test := range map[string]struct {
		list string
		want person
	}{
		"no header":            {"1501,Ann Lee,0472", ann},
		"no header, a title":   {"Staff\n\n1501;Ann Lee;0472\n", ann},
		"tabs and CR":          {"number\tclass\tname\tpin\r1501\t\tAnn Lee\t0472\r", ann},
		"bars":                 {"number|name|pin\n1501|Ann Lee|0472\n", ann},
		"sep line":             {"sep=:\r\nnumber:name:pin\r\n1501:Ann Lee:0472\r\n", ann},
		"titles":               {"Extension\nMade 2026-01-05, by IT;;\n;;\nPIN;Name;Number\n0472;Ann Lee;1501\n", ann},
		"spaces":               {" NUMBER , Name ,pin\n\u00a01501 , \"Ann Lee\" ,0472\u200b\n", ann},
		"padding":              {",number,name,pin,,\n,,,,,\n,1501,Ann Lee,0472,,\n\n", ann},
		"two names":            {"Last name,First name,Extension,PIN code\nLee,Ann,1501,0472\n", ann},
		"German":               {"Name;Vorname;Nebenstelle;PIN\nLee;Ann;1501;0472\n", ann},
		"kept zeros":           {"number,name,pin\n'1501,Ann Lee,=\"0472\"\n", ann},
		"a float":              {"number,name,pin\n1501.0,Ann Lee,'0472\n", ann},
		"every digit":          {"number,name,pin,disabled\n1.501000E+03,Ann Lee,０４７２,0.0\n", ann},
		"joined lists":         {"number,name,pin\n1501,Ann Lee,0472\nnumber,name,pin\n1501,Ann Lee,0472\n", ann},
		"a leading zero":       {"number\n0150\n", person{number: "0150"}},
		"quotes":               {"number,name\n1501,Ann \"Al\" Lee\n", person{"1501", `Ann "Al" Lee`, ""}},
		"an apostrophe":        {"number,name\n1501,'t Hooft\n", person{"1501", "'t Hooft", ""}},
		"called like a header": {"1501,Extension,0472\n", person{"1501", "Extension", "0472"}},
		"Cisco partition":      {"User ID,Primary Extension\n77,1501 in Internal_PT\n", person{number: "1501"}},
		"Cisco E.164":          {"User ID,Primary Extension\n77,\\+49301501 in PT\n", person{number: "+49301501"}},
		"spaced E.164":         {"number\n+49 30 1501\n", person{number: "+49301501"}},
		"FreePBX mailbox":      {"extension,password,name,secret,voicemail_vmpwd\n1501,,Ann Lee,99,0472\n,,,,1234\n", ann},
		"Wazo log-in":          {"exten,password,sip_secret\n1501,123456,x\n,1,x\n", person{number: "1501"}},
		"FusionPBX alias":      {"extension,number_alias,password\nann,1501,123456\n", person{number: "1501"}},
	} {
		t.Run(name, func(t *testing.T) {
			site := newSite(t)
			site.load(test.list)
			site.has(test.want)
		})
	}
}

func encode(t *testing.T, text string, in encoding.Encoding) string {
	t.Helper()
	encoded, err := in.NewEncoder().String(text)
	must(t, err)
	return encoded
}

func TestEncodings(t *testing.T) {
	for _, test := range []struct {
		in                    encoding.Encoding
		name, given, detected string
	}{
		{unicode.UTF8BOM, "Łukasik", "windows-1252", "utf-8"},
		{unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "Łukasik", "", "utf-16le"},
		{unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "Łukasik", "", "utf-16le"},
		{unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "Łukasik", "", "utf-16be"},
		{utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "Łukasik", "", "utf-32le"},
		{charmap.Windows1252, "Zoë Müller", "", "windows-1252"},
		{charmap.Windows1250, "Zoë Müller-Łukasik", "", "windows-1250"},
		{charmap.Windows1251, "Иван", "Windows-1251", "windows-1251"},
		{charmap.CodePage850, "Müller", "cp850", "cp850"},
		{japanese.ShiftJIS, "山田", "shift_jis", "shift_jis"},
	} {
		site := newSite(t)
		summary, err := site.try(encode(t, "number;name\r\n1501;"+test.name+"\r\n", test.in), Options{Encoding: test.given})
		if err != nil || summary.Encoding != test.detected {
			t.Fatalf("%v: got %q, %v", test.in, summary.Encoding, err)
		}
		site.has(person{"1501", test.name, ""})
	}
	if _, err := newSite(t).try("1501", Options{Encoding: "klingon"}); !errors.Is(err, ErrRefused) {
		t.Errorf("an unknown encoding gave %v", err)
	}
}

// No list here may get its PIN, 918273, or a SIP password into an error or a summary.
func TestRefusals(t *testing.T) {
	const header = "number,name,pin\n1500,Sound,1234\n"
	for _, test := range [][]string{
		{"", "empty"},
		{"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00", "neither text nor"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as xlsx"},
		{"who,what\n1501,918273\n", "row 1", "no column of numbers"},
		{"1501,918273\n", "row 1, column B", "a name or a PIN"},
		{"1501,Lee,Ann,918273\n", "row 1, column D", "add a header"},
		{"1501,Ann,918273\nnumber,name,pin\n1502,Bob,\n", "row 2, column A"},
		{"number,extension\n1501,1502\n", "column B (extension)", "column A (number) could be the number too"},
		{"number,pin,PIN\n1501,918273,1\n", "could be the pin too"},
		{"number,enabled,disabled\n1501,1,1\n", "says the same"},
		{"extension,password\n1501,918273\n", "row 1, column B (password)", "SIP password"},
		{header + "1501,Lee, Ann,918273\n", "row 3, column D", "no heading"},
		{header + "1501,\"Ann,918273\n1502,Bob,1\n", "row 3, column B", "never closed"},
		{header + "1501,\"Ann,918273\n1502,\"Bob\",1\n", "row 3, column B", "closing quotation mark"},
		{header + "1501," + strings.Repeat("x", maxRowSize), "row 3", "longer than"},
		{header + "\n\n4.91827E+11,Ann,\n", "row 5, column A (number)", "digits are lost"},
		{header + "1501,Ann,\"9,18273E+11\"\n", "row 3, column C (pin)", "digits are lost"},
		{"number,alternative_id\n1501,1.23E+11\n", "column B", "digits are lost"},
		{header + "1.5E+03,Ann,\n", "row 3, column A", "digits are lost"},
		{header + "1.501,Ann,\n", "row 3, column A", "thousands"},
		{header + "1501,Ann,918273x\n", "row 3, column C (pin)", "digits"},
		{header + "918273,Ann,1501\n", "row 3, column A", "this number cannot be a user of berlin"},
		{header + "918273918273918273918273,Ann,\n", "row 3, column A", "is no number"},
		{header + "1501,Ann,918273\n1501,Ann,1\n", "row 4, column A", "row 3 has this number too"},
		{header + "1501," + strings.Repeat("x", 201), "row 3, column B", "200 characters"},
		{"number,kind\n1501,918273\n", "column B (kind)", "user or handset"},
		{"number,disabled\n1501,918273\n", "column B", "yes or no"},
		{"number,barred\n1501,918273\n", "column B", "speech"},
		{"number,class\n1501,918273 x\n", "column B", "a class has"},
		{"number,restriction_class\n1501,918273\n", "column B", "0 to 99"},
		{"number,default_desk\n1501,918273\n", "column B", "not a number of berlin"},
		{"number,forward_to\n1501,1501\n", "column B", "same number"},
		{"number,alternative_id\n1501,918273\n1502,918273\n", "row 3, column B", "row 2 has this identifier"},
		{"extension,name,secret\n1501,Se\xf1or,sip-s\xe9cret\n", "row 2, column B", `"Señor" in windows-1252`, `"Seńor" in windows-1250`, "--encoding"},
		{header + "1501,Zoë,\n1502,M\xfcller,\n", "row 4, column B", "not UTF-8"},
		{"\ufeff" + header + "1502,M\xfcller,\n", "row 3, column B", "not UTF-8"},
		{"\ufeffnumber,first name,last name\n1502,J\xfcrgen,Lee\n", "row 2, column B", "not UTF-8"},
	} {
		t.Run(test[len(test)-1], func(t *testing.T) {
			summary := newSite(t).refuses(test[0], test[1:]...)
			shown, err := json.Marshal(summary)
			must(t, err)
			if text := string(shown); strings.Contains(text, "18273") || strings.Contains(text, "sip-") {
				t.Errorf("a secret shows in %s", text)
			}
		})
	}
}

func TestEveryProblemIsCounted(t *testing.T) {
	summary := newSite(t).refuses("number\n"+strings.Repeat("x\n", 150), "150 problems", "row 11,", "and 140 more")
	if len(summary.Problems) != maxProblems {
		t.Errorf("%d problems are listed", len(summary.Problems))
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func TestTooLarge(t *testing.T) {
	site := newSite(t)
	_, declared := ReadAll(zeros{}, MaxSize+1)
	_, endless := ReadAll(zeros{}, MaxSize)
	_, given := Import(t.Context(), site.Site, site.store, make([]byte, MaxSize+1), Options{})
	for _, err := range []error{declared, endless, given} {
		if !errors.Is(err, ErrTooLarge) || !errors.Is(err, ErrRefused) {
			t.Errorf("got %v", err)
		}
	}
	if data, err := ReadAll(io.LimitReader(zeros{}, 5000), -1); len(data) != 5000 || err != nil {
		t.Errorf("got %d bytes, %v", len(data), err)
	}
}
