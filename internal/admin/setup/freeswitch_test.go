//go:build freeswitch

package setup_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

// TestFromNothingOnFreeSWITCH starts from the example without its hook, with the event socket's settings in the usual file.
func TestFromNothingOnFreeSWITCH(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	installed, err := lab.FindFreeSWITCH(a.Ctx)
	a.Must(err)
	a.Must(os.CopyFS(a.Path("pbx"), os.DirFS("../../../examples/freeswitch")))
	a.Do("mkdir pbx/conf/autoload_configs")
	const xml, hook = "pbx/conf/freeswitch.xml", `<X-PRE-PROCESS cmd="include" data="$${conf_dir}/pum.xml"/>`
	socket := regexp.MustCompile(`(?s)<configuration name="event_socket.conf">.*?</configuration>`).FindString(a.Read(xml))
	a.Write("pbx/conf/autoload_configs/event_socket.conf.xml", socket)
	a.Edit(xml, socket, `<X-PRE-PROCESS cmd="include" data="autoload_configs/*.xml"/>`)
	a.Edit(xml, hook, "<!-- hook -->")
	pbx, err := installed.Launch(a.Ctx, "the administrator's", a.Path("pbx"))
	a.Must(err)
	t.Cleanup(pbx.Kill)
	cli := func(password string) string {
		return `fs_cli() { command fs_cli -H 127.0.0.1 -P 8021 -p ` + password + ` "$@"; }` + "\n"
	}

	output := a.Do("pum-sidecar init freeswitch --domain 127.0.0.1 --switch-dir pbx/conf --listen " + a.Address() + " --api " + a.Address() + site)
	a.Doctor("", "failure node", "failure switch freeswitch connection")
	a.Edit(xml, "<!-- hook -->", regexp.MustCompile("<X-PRE.*").FindString(output))
	a.Do(cli("change-me") + rehearsal.Steps(output))
	node := a.Start("pum-sidecar serve", "msg=ready")
	a.Doctor("", "ok switch freeswitch codes", "ok switch freeswitch emergency", "ok switch freeswitch dialplan")

	a.Do("pum-sidecar user add 1001 --pin 2580")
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
	a.Must(call.Key(a.Ctx, "1001#2580#"))
	_, err = call.WaitEnd(a.Ctx)
	a.Must(err)
	a.Reaches(phones[1], "1001", phones[0])

	a.Edit("pum-sidecar.toml", `#where = "*17"`, `where = "*99"`)
	a.Edit("pum-sidecar.toml", `"000"`, `"0-11X"`)
	a.Reload(node)
	a.Doctor("", `failure switch freeswitch codes: .*\*99`, "failure switch freeswitch emergency: .* => run `pum-sidecar dialplan")
	a.Do(cli(strings.TrimSpace(a.Read("event-socket.secret"))) + "pum-sidecar dialplan pbx/conf; fs_cli -x reloadxml")
	a.Doctor("", "ok switch freeswitch hook")
}
