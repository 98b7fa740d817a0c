package userlist

import (
	"context"
	"encoding/csv"
	"errors"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

func TestExport(t *testing.T) {
	const header = "number,name,kind,alternative_id,disabled,authorised,barred,incoming_only,forward_to,class," +
		"restriction_class,default_desk,voicemail,outgoing_at_home,prompt_language\r\n"
	site := newSite(t)
	site.load(header + "0150,=1+1,handset,007,1,1,\"fax4, data\",1,+4930123,local,0,1001,1999,1,de\n" +
		"1501,\"Lee, Ann\"\n")
	want := "\ufeff" + header +
		"'0150,'=1+1,handset,'007,yes,yes,data fax4,yes,'+4930123,local,0,1001,1999,yes,de\r\n" +
		"1501,\"Lee, Ann\",user,,no,no,,no,,,,,,no,\r\n"
	if diff := cmp.Diff(want, site.export()); diff != "" {
		t.Error(diff)
	}
	if fields := reflect.TypeFor[state.Profile]().NumField(); fields != 1+len(profileFields) {
		t.Errorf("a profile has %d fields, and a list %d", fields, 1+len(profileFields))
	}
}

func TestExportReportsAFailingStore(t *testing.T) {
	store, away := new(failingStore), errors.New("away")
	store.Fail(away)
	var out strings.Builder
	if _, err := Export(t.Context(), store, &out); !errors.Is(err, away) || out.Len() > 0 {
		t.Errorf("got %q, %v", &out, err)
	}
}

func profiles() *rapid.Generator[state.Profile] {
	pieces := rapid.SampledFrom([]string{"'", `"`, "=", "+", "-", "@", "＝", ";", ",", " ", "\t", "\r", "\n", "\x00", `\`, "\ufeff", "0", "1", "E+", "ë", "a", `="`})
	text := rapid.Map(rapid.SliceOfN(pieces, 0, 6), func(p []string) string { return strings.Join(p, "") })
	target := rapid.StringMatching(`(\+?[2-3][0-9]{0,15})?`)
	return rapid.Custom(func(t *rapid.T) state.Profile {
		flag := func() bool { return rapid.Bool().Draw(t, "flag") }
		return state.Profile{
			Number: rapid.StringMatching(`(0|11|\+49)[0-9]{1,16}`).Draw(t, "number"),
			Kind:   rapid.SampledFrom([]state.Kind{state.Person, state.Handset}).Draw(t, "kind"),
			Name:   rapid.OneOf(text, rapid.StringN(0, 200, -1)).Draw(t, "name"),
			AlternativeID: rapid.OneOf(text, rapid.Map(rapid.SliceOfN(rapid.Byte(), 0, 20), func(b []byte) string { return string(b) })).
				Draw(t, "identifier"),
			Disabled: flag(), Authorised: flag(), IncomingOnly: flag(), OutgoingAtHome: flag(),
			Barred:    state.Services(rapid.Byte().Draw(t, "barred")),
			ForwardTo: target.Draw(t, "forward"), Voicemail: target.Draw(t, "voicemail"),
			Class:            rapid.StringMatching(`[-_a0]{0,5}`).Draw(t, "class"),
			RestrictionClass: rapid.Ptr(rapid.IntRange(0, 99), true).Draw(t, "restriction"),
			DefaultDesk:      rapid.StringMatching(`(0[0-9]{3})?`).Draw(t, "desk"),
		}
	})
}

func TestExportImportsBackUnchanged(t *testing.T) {
	for seed := range 300 {
		site := newSite(t)
		for _, profile := range rapid.SliceOfN(profiles(), 1, 5).Example(seed) {
			_, err := site.SaveUsers(t.Context(), roles.UserChange{Number: profile.Number, Edit: func(p *state.Profile) { *p = profile }})
			if !errors.Is(err, roles.ErrExists) {
				must(t, err)
			}
		}
		site.roundTrip()
	}
}

var formula = regexp.MustCompile(`^\s*[-=+@＝]`)

// roundTrip checks the site's export against itself, an empty site, and a spreadsheet with either separator.
func (s testSite) roundTrip() {
	s.t.Helper()
	exported := s.export()
	if summary := s.load(exported); summary.Unchanged != len(s.users()) || summary.Written+summary.Skipped > 0 {
		s.t.Fatalf("%q gave %+v", exported, summary)
	}
	other := newSite(s.t)
	other.load(exported)
	if diff := cmp.Diff(s.users(), other.users(), cmp.Transformer("profile", func(u *state.User) state.Profile { return u.Profile })); diff != "" {
		s.t.Fatalf("%q: %s", exported, diff)
	}
	for _, separator := range ",;\t" {
		reader := csv.NewReader(strings.NewReader(exported))
		reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = separator, true, -1
		rows, err := reader.ReadAll()
		must(s.t, err)
		for _, row := range rows {
			for _, cell := range row {
				if formula.MatchString(cell) {
					s.t.Fatalf("%q has the formula %q", exported, cell)
				}
			}
		}
	}
}

// FuzzImport holds that any file is either refused without a trace, or gives users who can be exported.
func FuzzImport(f *testing.F) {
	for _, name := range []string{"plain.csv", "freepbx.csv", "3cx-v20.csv", "wazo.csv", "fusionpbx.csv", "cisco-bat.csv"} {
		f.Add([]byte(fixture(f, name)))
	}
	f.Add([]byte("sep=;\rnumber;name;alternative_id;barred\r1501;M\xfcller;'007;all"))
	f.Add([]byte("\xff\xfe1\x005\x000\x00,\x00A\x00"))
	f.Add([]byte(workbookOf(f, []any{"number", "pin"}, []any{1501, styled{472, "0000"}})))
	f.Fuzz(func(t *testing.T, data []byte) {
		site := newSite(t)
		summary, err := Import(context.Background(), site.Site, site.store, data, Options{})
		if stored := len(site.users()); err != nil && (!errors.Is(err, ErrRefused) || stored > 0) || err == nil && stored != summary.Added {
			t.Fatalf("%d users are stored after %+v, %v", stored, summary, err)
		}
		site.roundTrip()
	})
}
