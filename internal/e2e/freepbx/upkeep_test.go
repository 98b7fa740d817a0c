package freepbx_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
)

// checksums lists Asterisk's files and links.
func (s *site) checksums() []string {
	return strings.Split(s.Do(`cd pbx/etc; find . -type f -exec cksum {} + | sort -k 3; find . -type l | sort`), "\n")
}

// TestFromInstallingToRemoving has one site, whose peer never answers.
func TestFromInstallingToRemoving(t *testing.T) {
	t.Parallel()
	s, _ := newPair(t)
	s.install()
	s.switchOn("1001", "1002", "1101", "carrier")
	const peerDown = "failure peer paris"

	steps := s.init()
	s.Expect(steps, `HTTPBINDADDRESS 127.0.0.1\n.* HTTPBINDPORT \d+\n.* HTTPENABLED 1\n.* ENABLE_ARI 1\n`)
	s.Expect(steps, `take app_minivm.so off the Excluded Modules`)
	s.Do("mkdir plain; cd plain; pum-sidecar init asterisk --switch-dir ../pbx/etc --site a --number 1 --numbers 1X")
	s.Expect(s.Read("plain/pum-sidecar.toml"), `emergency_numbers = \["911", "9911"\]\n.*\n`+
		`personal_codes = \["\*72.", "\*73", "\*78", "\*79", "\*97"\]`)
	s.Doctor(switchDir, "failure switch asterisk connection", "failure node|warning node",
		"failure switch asterisk access: .*HTTP server is off => run `fwconsole setting HTTPBINDADDRESS 127.0.0.1 &&",
		"failure switch asterisk access: .*ARI is off => run `fwconsole setting ENABLE_ARI 1 && fwconsole reload`",
		"(failure|warning) peer paris")
	settings, adoption, _ := strings.Cut(rehearsal.Steps(steps), "fwconsole reload")
	s.Do(settings + "fwconsole reload")
	files, keys := s.checksums(), s.console("database show DEVICE")
	s.Expect(s.Do(adoption), `Changed \S+/ari_additional_custom.conf\nChanged \S+/extensions_override_freepbx.conf\n`+
		`Changed \S+/pjsip.aor_custom_post.conf\nChanged \S+/pum-sidecar.toml\nPhones that are desks: 5`)
	s.Expect(s.Do(adopt), "There is nothing to change")
	s.startNode()
	s.awaitTable()
	s.Doctor(switchDir, peerDown, "ok switch asterisk dials: the overlay is in force", "ok switch asterisk phones",
		`warning switch asterisk codes: .*FreePBX has its own \*11 and \*12`,
		"warning switch asterisk modules: .*does not load app_minivm.so when it starts",
		"warning switch asterisk emergency: .*an emergency route here takes 9911")
	s.Do("pum-sidecar login 1003 1101")
	followed := func() {
		s.Helper()
		for _, number := range []string{"1003", "600"} {
			s.awaitIdle("1003")
			s.reaches("1002", number, "1101")
		}
		s.shows("1101", "030123", "5551003")
	}

	s.run("saving extensions", func() {
		followed()
		s.saveExtensions()
		followed()
	})
	s.run("an upgrade that moves the steps", func() {
		s.Padding = 3
		s.applyConfig()
		followed()
	})
	original := *s
	s.run("adding and deleting", func() {
		s.Extensions = append(s.Extensions[:5:5], hotDesk(1103))
		s.Emergency = []string{"911", "933"}
		s.applyConfig()
		s.saveExtensions()
		s.eventually("pjsip show endpoint 1103", `(?s)\n context +: pum-from-internal\n.*: 1103@device,1103@pum\n`)
		s.Expect(s.console("dialplan show 933@pum-emergency"), "'933' =>")
		s.console("database deltree DEVICE 1103")
		followed()
	})
	s.run("a restart", func() {
		s.Extensions, s.Emergency, s.Padding = original.Extensions, original.Emergency, 1
		s.generate()
		s.quiet()
		s.node.Kill()
		s.console("core stop now")
		_ = s.Process.Wait(s.Ctx) // only that it has ended matters
		s.Must(s.Restart(s.Ctx))
		followed()
	})
	s.run("without the program", func() {
		const files = "pbx/etc/extensions_override_freepbx.conf pbx/etc/pjsip.aor_custom_post.conf"
		s.Do("sed -i 's,^#exec (,&/missing,' " + files + "; fwconsole reload")
		s.eventually("pjsip show endpoint 1101", `\n context +: from-internal\n`)
		s.reaches("1101", "1001", "1001")
		s.shows("1101", "9911", "7771101")
		s.Do(adopt)
		s.Do("sed -i 's,^#exec (,&/missing,' pbx/etc/extensions_override_freepbx.conf; fwconsole reload")
		s.Doctor(switchDir, "(failure|warning) peer paris", "failure node|warning node",
			"failure switch asterisk dials: Asterisk has FreePBX's own steps in .*macro-dial")
		s.Do(adopt)
	})
	s.run("without pum.conf", func() {
		s.Do("rm pbx/etc/pum.conf; fwconsole reload")
		s.reaches("1101", "1001", "1001")
		s.reaches("1101", "602", "1001")
		s.shows("1101", "9911", "7771101")
		s.Do(adopt)
	})
	s.run("undo", func() {
		s.Do(adopt + " --undo")
		if diff := cmp.Diff(files, s.checksums()); diff != "" {
			s.Error(diff)
		}
		if diff := cmp.Diff(keys, s.console("database show DEVICE")); diff != "" {
			s.Error(diff)
		}
		// Asterisk keeps the bare name of a context that had two sections.
		shown := regexp.MustCompile(`\[ Context .*\n\n`).ReplaceAllString(s.console("dialplan show"), "")
		if shown += s.console("pjsip show endpoint 1101"); strings.Contains(shown, "pum") {
			s.Error(shown)
		}
		s.ends("1002", "1003", "voicemail of 1003 after CHANUNAVAIL")
	})
}

// TestMovingFromTheRoutingHook follows the guide, from the files that release 024d825 had in examples/freepbx.
func TestMovingFromTheRoutingHook(t *testing.T) {
	t.Parallel()
	s, _ := newPair(t)
	s.Extensions[4].Context, s.Extensions[4].Mailbox = "from-hotdesk", "1101@pum"
	s.Extensions[5].Context, s.Extensions[5].Mailbox = "from-hotdesk", "1102@pum"
	s.install()
	s.switchOn("1001", "1002", "1101", "1102", "carrier")
	settings, _, _ := strings.Cut(rehearsal.Steps(s.init()), "fwconsole reload")
	hook, err := os.ReadFile("../../../connectors/asterisk/testdata/freepbx-hook.conf")
	s.Must(err)
	own := s.Read("pbx/etc/extensions_custom.conf")
	s.Write("pbx/etc/extensions_custom.conf", own+string(hook))
	s.Do("cp asterisk/pum.conf pbx/etc; cat asterisk/pum-ari.conf > pbx/etc/ari_additional_custom.conf\n" +
		settings + "fwconsole reload")
	s.startNode()
	s.Do("pum-sidecar user add 1001 --name Ada; pum-sidecar login 1001 1101")
	s.reaches("1102", "1001", "1101")
	s.reaches("1002", "1001", "1001")

	left := s.Do(adopt)
	s.Expect(left, `extensions_custom.conf:\d+: calls through this hook skip`)
	s.Expect(left, `extensions_custom.conf:\d+: with this list, a call to another emergency route`)
	s.Reload(s.node)
	s.awaitTable()
	followed := func() {
		t.Helper()
		s.reaches("1102", "1001", "1101")
		s.reaches("1002", "1001", "1101")
		s.shows("1101", "9911", "7771101")
		s.console("database deltree pum/callback")
	}
	followed()

	s.Extensions[4], s.Extensions[5] = hotDesk(1101), hotDesk(1102)
	s.applyConfig()
	followed()
	s.Write("pbx/etc/extensions_custom.conf", own)
	if left := s.Do(adopt); strings.Contains(left+s.Read("pbx/etc/extensions_override_freepbx.conf"), "hotdesk") {
		t.Error(left, s.Read("pbx/etc/extensions_override_freepbx.conf"))
	}
	s.quiet()
	s.node.Kill()
	followed()
}
