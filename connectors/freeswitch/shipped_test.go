//go:build freeswitch

package freeswitch_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// TestTheExample follows examples/freeswitch/README.md, on the example's own ports and passwords.
func TestTheExample(t *testing.T) {
	t.Parallel()
	b, dir := &bench{T: t}, t.TempDir()
	b.limit()
	b.must(os.CopyFS(dir, os.DirFS("../../examples/freeswitch")))
	b.must(os.WriteFile(filepath.Join(dir, "conf", "pum.xml"), []byte(freeswitch.Dialplan), 0o600))
	pbx, err := installation.Launch(b.ctx, "the example", dir)
	b.must(err)
	t.Cleanup(pbx.Kill)
	t.Cleanup(func() {
		if lines := pbx.Lines(); t.Failed() {
			t.Log(strings.Join(lines[len(lines)-30:], "\n"))
		}
	})
	sidecar := func(args ...string) *exec.Cmd {
		return exec.Command(testbed.Binary(), append(args, "--config", filepath.Join(dir, "pum.toml"))...)
	}
	serving, err := lab.StartProcess("the sidecar", sidecar("serve"))
	b.must(err)
	t.Cleanup(serving.Kill)
	b.logs(serving, "msg=ready")
	b.must(sidecar("user", "add", "1001", "--name", "Anna", "--pin", "7391").Run())

	phones := map[string]*lab.Phone{}
	for _, number := range []string{"1101", "1102"} {
		phones[number], err = lab.NewPhoneWithPassword(b.ctx, "127.0.0.1:5060", number, "change-me-"+number)
		b.must(err)
		t.Cleanup(phones[number].Close)
	}
	b.ends(b.dial(phones["1102"], "1001"), 20)

	call := b.dial(phones["1101"], "*11")
	b.logs(pbx, firstPrompt)
	b.must(call.Key(b.ctx, "1001#7391#"))
	b.ends(call, 16)
	want(b, "the called user", b.reaches(b.dial(phones["1102"], "1001"), phones["1101"]).Diversion, lab.Party(anna))
	want(b, "the caller", b.reaches(b.dial(phones["1101"], "1102"), phones["1102"]).From, lab.Party(anna))

	serving.Kill()
	want(b, "the caller", b.reaches(b.dial(phones["1101"], "1102"), phones["1102"]).From, lab.Party{Number: "1101", Name: "Desk 1101"})
}
