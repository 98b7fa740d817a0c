package astconf_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
)

// load reads main.conf among some files, and returns its sections and faults on one line.
func load(t *testing.T, main string, others ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "odd [dir]")
	others = append(others, "main.conf", main)
	for i := 0; i < len(others); i += 2 {
		path := filepath.Join(dir, others[i])
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(others[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	config := (&astconf.Dir{Path: dir, Home: "/etc/asterisk"}).Load("main.conf")
	var words []string
	for _, section := range config.Sections {
		if !section.Template {
			words = append(words, "["+section.Name+"]")
			for _, setting := range section.Settings {
				words = append(words, setting.Key+"="+setting.Value)
			}
		}
	}
	for _, fault := range config.Faults {
		words = append(words, "!"+strings.TrimPrefix(fault.Error(), dir+"/"))
	}
	return strings.Join(words, " ")
}

func TestSyntax(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"both signs":            {"[a]\nx=1\n y => 2 \nz==>3\nno sign\n=4", "[a] x=1 y=2 z==>3"},
		"comments":              {"; top\n[a] ; here\nx=1;2\n;y=2", "[a] x=1"},
		"escaped semicolon":     {`[a]` + "\n" + `x=sip:a\;lr ; route`, "[a] x=sip:a;lr"},
		"escaped key":           {"[a]\n\\#1=x\n\\[b]=y", "[a] #1=x [b]=y"},
		"block comment":         {"[a]\nx=1 ;-- from\ny=2\n[b]\nto --; z=3", "[a] x=1 z=3"},
		"nested block comments": {"[a]\n;-- ;-- --;\nx=1\n--;\ny=2", "[a] y=2"},
		"comment within":        {"[a]\nx=1;-- not ; this --;2 ; nor this", "[a] x=12"},
		"a rule is no block":    {"[a]\n;------\nx=1\n;-----;\ny=2", "[a] x=1 y=2"},
		"block within a remark": {"[a]\n; see ;-- this\nx=1", "[a] x=1"},
		"stray end of a block":  {"[a]\nx=1--;\ny=2", "[a] x=1--;"},
		"Windows":               {"\xef\xbb\xbf[a]\r\nx=1\r\n\r\ny=M\xfcller\r\n", "[a] x=1 y=M\xfcller"},
		"longest line":          {"[a]\nx=1" + strings.Repeat(" ", astconf.MaxLine-3) + "\n", "[a] x=1"},
		"line too long":         {"[a]\nx=1" + strings.Repeat(" ", astconf.MaxLine-2) + "\ny=2", "[a] y=2"},
		"templates": {
			"[t](!)\nx=1\n[u](!,T)\ny=2\n[a](u)\nx=3\n[b](a,t)", "[a] x=1 y=2 x=3 [b] x=1 y=2 x=3 x=1",
		},
		"space before options": {"[t](!)\nx=1\n[a] (t)", "[a]"},
		"addition":             {"[a]\nx=1\n[b]\n[a](+)\ny=2", "[a] x=1 y=2 [b]"},
		"addition by filter": {
			"[a]\ntype=aor\n[a]\ntype=endpoint\n[a](+type=end)\ny=2", "[a] type=aor [a] type=endpoint y=2",
		},
		"appending":           {"[t](!)\nx=1\n[a](t)\nx+=,2\ny+=3\n[b](t)", "[a] x=1,2 y=3 [b] x=1"},
		"unknown directive":   {"[a]\n#define x\n#include\nx=1", "[a] x=1"},
		"template from #exec": {"#exec make\n[a](t)\nx=1", "[a] x=1"},

		"no section":       {"x=1", "!main.conf:1: this line is in no section"},
		"no template":      {"[a]\n[b](t)", "[a] [b] !main.conf:2: there is no section [t] above this one"},
		"nothing to add":   {"[t](!)\n[t](+)", "[t] !main.conf:2: there is no section [t] above this one"},
		"open name":        {"[a", "[a] !main.conf:1: the section's name lacks its ]"},
		"missing include":  {"#tryinclude a\n#include b", "!main.conf:2: there is no file b to include"},
		"includes in loop": {"#include main.conf\n#include main.conf", "!main.conf:1: includes nest more than 10 deep"},
		"UTF-16": {
			"\xff\xfe[\x00a\x00]\x00", "!main.conf: it is saved as UTF-16 or UTF-32, and Asterisk needs UTF-8",
		},
		"old Macintosh": {
			"[a]\rx=1\r", "!main.conf: its lines end in a carriage return alone, and Asterisk needs line feeds",
		},
	} {
		if got := load(t, c.text); got != c.want {
			t.Errorf("%s:\n got %q\nwant %q", name, got, c.want)
		}
	}
}

func TestIncludes(t *testing.T) {
	files := []string{"d/2.conf", "two=2", "d/1.conf", "one=1\n[b]", "d/.hidden.conf", "no=1", "d/sub.conf/x", "",
		"last", "#include d/2.conf"}
	for directive, want := range map[string]string{
		"#include d/*.conf":               "[a] one=1 [b] two=2 after=1",
		`#INCLUDE "d/{2,1}.conf" ; both`:  "[a] two=2 one=1 [b] after=1",
		"#tryinclude <d/[!1].conf>":       "[a] two=2 after=1",
		"#include last":                   "[a] two=2 after=1",
		"#include /etc/asterisk/d/2.conf": "[a] two=2 after=1",
	} {
		if got := load(t, "[a]\n"+directive+"\nafter=1", files...); got != want {
			t.Errorf("%s:\n got %q\nwant %q", directive, got, want)
		}
	}
}

func TestInsertKeepsLineEndsAndAvoidsComments(t *testing.T) {
	for text, want := range map[string]string{
		"[a]\r\nx=1\r\n":            "[a]\r\nnew\r\nx=1\r\n",
		";\r\n[a]":                  ";\r\n[a]\r\nnew",
		"[a] ;-- old\nx=1 --;\ny=2": "[a] ;-- old\nx=1 --;\nnew\ny=2",
	} {
		file := astconf.NewFile("", text)
		for line := range file.Lines() {
			if line.Statement() == "[a]" {
				if line.Insert("new"); file.Text() != want {
					t.Errorf("%q became %q, not %q", text, file.Text(), want)
				}
			}
		}
	}
}

func FuzzEditsKeepAllOtherBytes(f *testing.F) {
	for _, text := range []string{"", "\xef\xbb\xbf[a]\r\nx=1 ; c", "a;--\n--;b;--c--;d\\;\n\n", "\x00;\r\r\n"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		file := astconf.NewFile("", text)
		places := []*astconf.Line{file.Top()}
		for line := range file.Lines() {
			if before, statement, after := line.Parts(); before+statement+after != line.Raw() {
				t.Errorf("the parts of %q are %q", line.Raw(), fmt.Sprint(before, "|", statement, "|", after))
			}
			astconf.ParseAssignment(line.Statement())
			places = append(places, line)
		}
		for _, place := range places {
			if place.Insert("x=1").Remove(); file.Text() != text {
				t.Fatalf("%q became %q", text, file.Text())
			}
		}
	})
}
