//go:build freeswitch

package setup_test

import (
	"os"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

// TestFromNothingOnFreeSWITCH starts from the example without its hook, and does what init prints.
func TestFromNothingOnFreeSWITCH(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	installed, err := lab.FindFreeSWITCH(a.Ctx)
	a.Must(err)
	a.Must(os.CopyFS(a.Path("pbx"), os.DirFS("../../../examples/freeswitch")))
	a.Edit("pbx/conf/freeswitch.xml", `<X-PRE-PROCESS cmd="include" data="$${conf_dir}/pum.xml"/>`, "")
	original := a.Read("pbx/conf/freeswitch.xml")
	pbx, err := installed.Launch(a.Ctx, "the administrator's", a.Path("pbx"))
	a.Must(err)
	t.Cleanup(pbx.Kill)

	output := a.Do("pum-sidecar init freeswitch --switch-dir pbx/conf --listen " + a.Address() +
		" --api " + a.Address() + site)
	a.Doctor("", "failure node", "failure switch freeswitch connection")
	a.Do(rehearsal.Steps(output))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Doctor("", "ok switch freeswitch codes", "ok switch freeswitch emergency", "ok switch freeswitch dialplan")

	a.Do("pum-sidecar user set 1102 --pin 2580")
	var phones []*lab.Phone
	for _, number := range []string{"1101", "1102"} {
		phone, err := lab.NewPhoneWithPassword(a.Ctx, "127.0.0.1:5060", number, "change-me-"+number)
		a.Must(err)
		t.Cleanup(phone.Close)
		phones = append(phones, phone)
	}
	call, err := phones[0].Dial("*11")
	a.Must(err)
	a.Await(pbx, 0, `EXECUTE .* (read|loop_playback)\(`)
	a.Must(call.Key(a.Ctx, "1102#2580#"))
	_, err = call.WaitEnd(a.Ctx)
	a.Must(err)
	a.Reaches(phones[1], "1102", phones[0])
	a.Doctor("", "ok switch freeswitch table", "ok switch freeswitch dials")

	a.Edit("pum-sidecar.toml", `#where = "*17"`, `where = "*99"`)
	a.Edit("pum-sidecar.toml", `"000"`, `"0-11X"`)
	a.Reload(node)
	const adopt = "pum-sidecar adopt --switch-dir pbx/conf --reload"
	a.Doctor("", `failure switch freeswitch codes: .*\*99`,
		"failure switch freeswitch emergency: .* => run `pum-sidecar adopt")
	a.Do(adopt)
	a.Do("pum-sidecar dialplan --table | cmp - pbx/conf/pum-127.0.0.1.xml")

	a.Edit("pbx/conf/freeswitch.xml", "${expand(", "${eval(")
	a.Edit("pbx/conf/freeswitch.xml", "<variables>", `<variables><variable name="user_context" value="lobby"/>`)
	a.Do("fs_cli -H 127.0.0.1 -P 8021 -p change-me -x reloadxml; pum-sidecar table clear")
	a.Doctor("", "warning switch freeswitch dials: the dial string of 1101, 1102 is not adopted",
		"warning switch freeswitch dialplan: the context lobby is not adopted, .* at 1101, 1102",
		"failure switch freeswitch table: it has been cleared", "ok switch freeswitch codes")
	a.Edit("pbx/conf/freeswitch.xml", "${eval(", "${expand(")
	a.Edit("pbx/conf/freeswitch.xml", `<variable name="user_context" value="lobby"/>`, "")

	a.Do(adopt + " --undo")
	if undone := a.Read("pbx/conf/freeswitch.xml"); undone != original {
		t.Errorf("after the undo:\n%s", undone)
	}
	a.Reaches(phones[0], "1102", phones[1])
	a.Doctor("", "failure switch freeswitch dialplan: it is not adopted")
}
