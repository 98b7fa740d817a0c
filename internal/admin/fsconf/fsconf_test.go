package fsconf_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/fsconf"
)

// load puts some lines into a document, beside other files. It lists each <e> by its value and place, or the error.
func load(t *testing.T, lines string, others map[string]string) string {
	t.Helper()
	root := t.TempDir()
	write := func(name, text string) {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(fsconf.MainFile, "<document>\n"+lines+"\n</document>\n")
	for name, text := range others {
		write(name, text)
	}
	dir, err := fsconf.Open(root, "/etc/freeswitch")
	if err != nil {
		t.Fatal(err)
	}
	config, err := fsconf.Load(dir, nil)
	var found []string
	if err != nil {
		found = append(found, err.Error())
	}
	for e := range config.Root.All("e") {
		found = append(found, fmt.Sprintf("%s@%s:%d", e.Value(), e.Line.File.Path, e.Line.OriginalNumber))
	}
	return strings.NewReplacer(root+"/", "", fsconf.MainFile, "main").Replace(strings.Join(found, " "))
}

func include(pattern string) string { return `<X-PRE-PROCESS cmd="include" data="` + pattern + `"/>` }

func TestLoad(t *testing.T) {
	t.Parallel()
	others := map[string]string{
		"a/2.xml": "<include>\n<e value='two'/>\n</include>", "a/1.xml": include("b/*.xml"),
		"a/b/deep.xml": "\ufeff<?xml version='1.0'?>\r\n<e value='deep'/>\r\n", "a/.hidden.xml": "<e/>",
		"mac.xml": "<include>\r<e value='mac'/>\r</include>\r", "wide.xml": "\xff\xfe<\x00e\x00",
		"loop.xml": include("loop.xml"),
	}
	for _, c := range []struct{ name, lines, want string }{
		{"includes start at their file's folder", include("a/*.xml"), "deep@a/b/deep.xml:2 two@a/2.xml:2"},
		{"conf_dir", include("$${conf_dir}/a/2.xml"), "two@a/2.xml:2"},
		{"a copy of the usual directory", include("/etc/freeswitch/a/2.xml"), "two@a/2.xml:2"},
		{"a missing file is no fault", include("none/*.xml"), ""},
		{"the old form", "<!--#set \"v=old\"-->\n<!--#include \"a/2.xml\"-->\n<e value='$${v}'/>",
			"two@a/2.xml:2 old@main:4"},
		{"the old comment", "<!--#comment -- a\n<e/> --><e value='after'/>", "after@main:3"},
		{"a set counts in a comment", "<!-- <x-pre-process cmd=\"set\" data=\"v = 7\"/> -->\n<e value='$${v}'/>",
			"7@main:3"},
		{"the rest of such a line is lost", "<include><e/>\n" + include("none") + "<e/>", ""},
		{"an unknown variable stays", "<e value='$${local_ip_v4}'/>", "$${local_ip_v4}@main:2"},
		{"what is no XML", `<e value="a<b & c>d &lt;&#x41;&#66;&nope;"/>`, "a<b & c>d <AB&nope;@main:2"},
		{"a tag of several lines", "<e\n  value\n  = 'a\tb'>\n</e>", "a b@main:2"},
		{"comments and CDATA", "<!-- <e/> - -->\n<![CDATA[<e/>]]>", ""},
		{"carriage returns alone", include("mac.xml"), "mac@mac.xml:1"},
		{"UTF-16", include("wide.xml"), "wide.xml is UTF-16 or no text: save it as UTF-8"},
		{"a loop", include("loop.xml"), "loop.xml:1: this include leads back to itself"},
		{"two hyphens", "<!-- a -- b -->", `main:2: this comment has no end, or has "--" within it`},
		{"an open tag", "<a>", "main:3: </document> comes while <a> of main:2 is open"},
		{"an open quote", `<e value="a/>`, `main:2: a "<" begins no tag, or the tag lacks a quote or its ">"`},
	} {
		if got := load(t, c.lines, others); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add("<a b='c'>\n<!-- d --><e\n/></a>")
	f.Fuzz(func(t *testing.T, text string) {
		root, _ := fsconf.Parse("text", text)
		for e := range root.All("e") {
			if !strings.Contains(e.Line.Raw(), "<e") {
				t.Errorf("an element is not on its line, %q", e.Line.Raw())
			}
		}
	})
}
