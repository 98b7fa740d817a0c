package main

import (
	"context"
	"os/exec"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// A call to the sidecar comes back to the dialplan under the user's number. The
// others are transferred too, so that the choice of a way costs each the same.
const freeSWITCHWays = `
<extension name="sidecar"><condition field="destination_number" expression="^` + bySidecar + `(\d{8})$">
  <action application="transfer" data="$1"/>
</condition></extension>
<extension name="table"><condition field="destination_number" expression="^` + byTable + `(\d{8})$">
  <action application="transfer" data="hash$1"/>
</condition></extension>
<extension name="hash"><condition field="destination_number" expression="^hash(\d{8})$">
  <action application="bridge" data="user/${hash(select/hotdesk/$1)}@127.0.0.1"/>
</condition></extension>
<extension name="filling"><condition field="destination_number" expression="^` + byFilling + `(\d{5}(\d{3}))$">
  <action application="hash" data="insert/hotdesk/$1/3$2"/>
  <action application="bridge" data="user/3$2@127.0.0.1"/>
</condition></extension>
`

const callsPerSecondOnFreeSWITCH = 20

func (r *rig) lacksFreeSWITCH() bool {
	path, _ := exec.LookPath("freeswitch") // its error says no more
	if path == "" {
		r.note("not measured: there is no freeswitch on PATH")
	}
	return path == ""
}

func findFreeSWITCH(ctx context.Context) (office.Kind, error) {
	installation, err := lab.FindFreeSWITCH(ctx)
	return office.OnFreeSWITCH(installation), err
}

// measureFreeSWITCH is of the routing hook.
func measureFreeSWITCH(ctx context.Context, r *rig) error {
	const perSecond = callsPerSecondOnFreeSWITCH
	if r.lacksFreeSWITCH() {
		return nil
	}
	installation, err := lab.FindFreeSWITCH(ctx)
	if err != nil {
		return err
	}
	x, err := r.newExchange()
	if err != nil {
		return err
	}
	pbx, err := installation.StartSite(ctx, lab.FreeSWITCHConfig{Before: string(freeSWITCHWays), PBXConfig: lab.PBXConfig{
		Name: "home", Dir: r.path("freeswitch"), SIPPort: x.sipPort, Desks: homeDesks(), Trunks: []lab.Trunk{{Name: "away", SIPPort: x.callerPort}},
	}})
	if err != nil {
		return err
	}
	r.atEnd(pbx.Stop)
	if _, err := pbx.Command(ctx, "fsctl loglevel warning"); err != nil {
		return err
	}
	pbx.Connector.VoicemailProfile, pbx.Connector.Trunks = "", nil
	if err := x.open(ctx, pbx.Section(0)); err != nil {
		return err
	}
	times, err := x.place(ctx, perSecond, r.setupTime(), bySidecar, byTable)
	if err != nil {
		return err
	}
	r.note("%v; a node on Redis; %d calls each way, mixed, at %d a second in all", installation, len(times[byTable]), perSecond)
	r.compareTimes("FreeSWITCH set-up", times[bySidecar], "mod_hash", times[byTable], noTarget, noTarget)
	return nil
}
