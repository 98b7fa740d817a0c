package adopt_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

var shortcutToPhones = regexp.MustCompile(`exten => (\S+?),1,.*\?pum-enter-in,`)

func TestWhichNumbersGetShortcuts(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ extensions, more, want string }{
		"neighbours are merged":         {extensions: "1001 1002 _100[4-6] 1010 7 8", want: "_100[12456] _1010 _[78]"},
		"each has one spelling":         {extensions: "_1xX _1[0-9]X _[2-9]Z. _+49.", want: "_+49. _1XX _NZ."},
		"only numbers":                  {extensions: "s h _. *97 _*X. _[a-z]. 5/1001 ${X} _1[5-1] _[*0]5"},
		"none that a ! could cut short": {extensions: "_0X! 030 _XXX 112 _*X!", want: "_112"},
		"none beside a ! for anything":  {extensions: "_[*0-9]! 112"},
		"only with a first step": {
			more: "exten => 1,hint,PJSIP/1\nexten => 2,10,NoOp()\nexten => 3,1(go),NoOp()", want: "_3",
		},
		"through templates, and includes that have no times": {
			more: "include => all\ninclude => day,9:00-17:00,*,*,*\n[day]\nexten => 1,1,NoOp()\n" +
				"[shared](!)\nexten => 2,1,NoOp()\n[all](shared)\ninclude => in\n[other]\nexten => 3,1,NoOp()",
			want: "_2",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dialplan := "[in]\n"
			for extension := range strings.FieldsSeq(c.extensions) {
				dialplan += "exten => " + extension + ",1,NoOp()\n"
			}
			adopted, _ := roundTrip(t, files{"extensions.conf": dialplan + c.more + "\n"})
			var got []string
			for _, found := range shortcutToPhones.FindAllStringSubmatch(adopted["pum.conf"], -1) {
				got = append(got, found[1])
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestShortcutsOutliveEditsOfTheDialplan(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	pbx := a.StartAsterisk(installation, lab.SiteConfig{
		Desks: []string{"1101", "1102", "1103"}, With: []string{"res_pjsip_refer"},
		Dialplan: "[desks]\nexten => _7X.,1,Dial(PJSIP/1102)\nexten => 81,1,Dial(PJSIP/1102)",
	})
	a.Edit("pbx/etc/pjsip.conf", "context = phones", "context = desks")
	pbx.Follow(pbx.Init(site))
	caller, called := pbx.Phone("1101"), pbx.Phone("1102")
	a.Do("asterisk -rx 'database put pum/table/desk PJSIP/1101 \"9999999999|plain|Ada <1500>||1500|eEFkYQ==|\"'")
	reachesAsAda := func(number string) {
		t.Helper()
		if from := a.Reaches(caller, number, called).From; from.Number != "1500" {
			t.Errorf("Ada calls %s as %+v", number, from)
		}
	}
	isRefused := func(number string, status int) {
		t.Helper()
		call, err := caller.Dial(number)
		a.Must(err)
		if outcome, err := call.WaitEnd(a.Ctx); err != nil || outcome.Status != status {
			t.Errorf("%s ended with %+v and %v, and not with %d", number, outcome, err, status)
		}
	}
	mark := pbx.Mark()
	reachesAsAda("81")
	a.Await(pbx.Process, mark, `Executing \[81@pum-desks:1\] GotoIf`)
	isRefused("8", 484)
	isRefused("82", 404)
	isRefused("70,2", 484)

	a.Edit("pbx/etc/extensions.conf", "exten => 81,", "exten => 811,")
	a.Do("asterisk -rx 'dialplan reload'")
	reachesAsAda("811")
	isRefused("81", 484)

	mark = pbx.Mark()
	call, err := caller.Dial("811")
	a.Must(err)
	answered, err := called.WaitRingOf(a.Ctx, call)
	a.Must(err)
	a.Must(answered.Answer())
	a.Await(pbx.Process, mark, "PJSIP/1101-.* joined")
	a.Await(pbx.Process, mark, "PJSIP/1102-.* joined")
	a.Must(answered.Transfer(a.Ctx, "81"))
	again, err := called.WaitRingOf(a.Ctx, call)
	a.Must(err)
	a.Must(again.Answer())
	a.Must(call.HangUp(a.Ctx))

	a.Do("rm pbx/etc/pum.conf; asterisk -rx 'dialplan reload'")
	a.Reaches(caller, "700", called)
}
