//go:build freeswitch

package adopt_test

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/adopt"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/fusionpbx"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/golden"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// startPostgreSQL returns the directory of its socket, and what runs a script in it.
func startPostgreSQL(t *testing.T) (sockets string, sql func(script string) string) {
	servers, _ := filepath.Glob("/usr/lib/postgresql/*/bin") // the pattern is sound
	if len(servers) == 0 {
		t.Fatal("PostgreSQL is not installed")
	}
	sockets = t.TempDir()
	command := func(name string, args ...string) *exec.Cmd {
		// It refuses to run as root.
		return exec.Command("unshare", append([]string{"--map-user=1", filepath.Join(servers[0], name)}, args...)...)
	}
	run := func(cmd *exec.Cmd) string {
		output, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, output)
		}
		return string(output)
	}
	run(command("initdb", "-N", "-E", "UTF8", "-U", "fusionpbx", "-D", sockets))
	server, err := lab.StartProcess("postgres",
		command("postgres", "-F", "-h", "", "-p", "5432", "-k", sockets, "-D", sockets))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Kill)
	if _, err := server.WaitLine(t.Context(), 0, "ready to accept"); err != nil {
		t.Fatal(err)
	}
	return sockets, func(script string) string {
		cmd := command("psql", "-XAtq", "-vON_ERROR_STOP=1", "-p", "5432", "-h", sockets, "postgres", "fusionpbx")
		cmd.Stdin = strings.NewReader(script)
		return run(cmd)
	}
}

const allRows = `select * from v_dialplans order by 1; select * from v_dialplan_details order by 1;
	select * from v_domain_settings order by 1; select * from v_extensions order by 1; table v_default_settings;`

// saveForms makes each entry's XML anew from its row, as saving its form in FusionPBX 5.5 does.
const saveForms = `update v_dialplans p set dialplan_xml = format(
	'<extension name="%s" continue="true" uuid="%s"> <condition field="%s" expression="%s"/></extension>',
	dialplan_name, p.dialplan_uuid, dialplan_detail_type, dialplan_detail_data)
	from v_dialplan_details d where d.dialplan_uuid = p.dialplan_uuid`

func TestFusionPBX(t *testing.T) {
	sockets, sql := startPostgreSQL(t)
	o := newFreeSWITCHOffice(t, readArchive(t, "testdata/fusionpbx.txtar"))
	o.switchDir = "freeswitch"
	o.write("fusionpbx/config.conf",
		strings.NewReplacer("SOCKETS", sockets, "DIR", o.dir).Replace(o.files()["fusionpbx/config.conf"]))
	o.write(settingsName, grownFreeSWITCH(t)[settingsName])
	o.write("b.toml", strings.ReplaceAll(o.files()[settingsName], "a.example", "b.example"))
	sql(o.files()["schema.sql"])
	original, rows := o.files(), sql(allRows)
	for _, name := range []string{"dialplan.a.example", "dialplan.public.5551001", "directory.1001@a.example"} {
		o.write("cache/"+name, "stale")
	}

	golden.Tail(t, "testdata/fusionpbx.golden", o.describe(o.run(adopt.PrepareFreeSWITCH)))
	if cached, _ := filepath.Glob(o.path("cache/*")); len(cached) != 2 || !strings.HasSuffix(cached[0], "b.example") {
		t.Errorf("the cache is to have the other tenant's files alone: %q", cached)
	}
	expect(t, sql(`select dialplan_context, domain_uuid, dialplan_order from v_dialplans
		where dialplan_xml like '%|933|%'`),
		"a.example|aaaaaaaa-0000-0000-0000-000000000000|1\n", "public||1\n")

	sql(saveForms)
	if plan := o.run(adopt.PrepareFreeSWITCH); len(plan.Stored) > 0 {
		t.Errorf("saving the forms has changed %s", plan.Stored[0].Path)
	}
	sql(`update v_dialplans set dialplan_xml = '' where dialplan_context = 'public'`)
	const module = "scripts/resources/functions/route_to_bridge.lua"
	o.write(module, original[module])
	expect(t, o.describe(o.run(adopt.PrepareFreeSWITCH)), "+pcall(dofile", "entry pum-sidecar in public")

	o.settings = "b.toml"
	plan, err := o.try(adopt.PrepareFreeSWITCH)
	o.must(err)
	sql(`update v_domain_settings set domain_setting_value = domain_setting_value || ' '
		where domain_uuid::text like 'b%'`)
	before := sql(allRows)
	if err := plan.Apply(t.Context()); !errors.Is(err, fusionpbx.ErrEditedMeanwhile) || sql(allRows) != before {
		t.Errorf("an edit meanwhile has to stop all changes of the database: %v", err)
	}
	sql(`update v_domain_settings set domain_setting_value = trim(domain_setting_value)`)
	o.run(adopt.PrepareFreeSWITCH)

	o.settings = settingsName
	o.run(adopt.PrepareFreeSWITCHUndo)
	expect(t, o.files()["scripts/resources/functions/route_to_bridge.pum.lua"], `adopted = " b.example "`)
	expect(t, sql(`select count(*) || ' entries' from v_dialplan_details`), "3 entries")
	o.settings = "b.toml"
	o.run(adopt.PrepareFreeSWITCHUndo)
	delete(original, "cache/dialplan.b.example")
	delete(original, "cache/directory.1001@b.example")
	o.requireFiles(original)
	if now := sql(allRows); now != rows {
		t.Errorf("after the undo, the database has\n%s\nand not\n%s", now, rows)
	}

	sql(`update v_dialplans set dialplan_xml = '<extension name="pum-ask" x="pum::ask"/>' where dialplan_name = 'boss'`)
	_, err = o.try(adopt.PrepareFreeSWITCH)
	expect(t, fmt.Sprint(err), "entry boss in global has the hook")
	o.write("copy/freeswitch.xml", o.files()["freeswitch/freeswitch.xml"])
	o.switchDir = "copy"
	_, err = o.try(adopt.PrepareFreeSWITCH)
	expect(t, fmt.Sprint(err), "correct --switch-dir")
}
