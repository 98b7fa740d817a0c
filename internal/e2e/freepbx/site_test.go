package freepbx_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const scenarioTime = 90 * time.Second

var installation *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&installation, m.Run)) }

// extension is what FreePBX knows of one.
type extension struct {
	Number, Name, PIN string
	Context, Mailbox  string
	EmergencyCID      string
	Virtual           bool
}

// site is an administrator with a FreePBX. Its exported fields are FreePBX's database, which the templates read.
type site struct {
	*rehearsal.Admin
	*lab.Site
	Name           string
	Digit, SIPPort int
	Peer           *site
	Extensions     []extension
	Emergency      []string // the patterns of the emergency route; the node knows only the first
	Macros         bool
	Padding        int // steps that differ between versions

	qsig   string
	node   *lab.Process
	phones map[string]*lab.Phone
}

// newSite has Ada and Bob with their own phones, Cy, whose phone is never on, Dee, who has none, and two hot desks.
// The second of those has no Emergency CID.
func newSite(t *testing.T, name string, digit int) *site {
	s := &site{
		Admin: rehearsal.New(t), Name: name, Digit: digit, Emergency: []string{"911", "9911"},
		Macros: installation.HasModule("app_macro"), Padding: 1, phones: map[string]*lab.Phone{},
	}
	var err error
	s.SIPPort, err = lab.FreePort()
	s.Must(err)
	s.qsig = s.Address()
	for i, person := range []string{"Ada", "Bob", "Cy", "Dee"} {
		number := fmt.Sprint(digit*1000 + i + 1)
		s.Extensions = append(s.Extensions, extension{
			Number: number, Name: person, PIN: "739" + number[3:], Context: "from-internal",
			Mailbox: number + "@default", EmergencyCID: "777" + number, Virtual: person == "Dee",
		})
	}
	s.Extensions = append(s.Extensions, hotDesk(digit*1000+101), hotDesk(digit*1000+102))
	s.Extensions[5].EmergencyCID = ""
	return s
}

func hotDesk(n int) extension {
	number := fmt.Sprint(n)
	return extension{
		Number: number, Name: "Desk", Context: "from-internal", Mailbox: number + "@device",
		EmergencyCID: "777" + number,
	}
}

// Call is the step that runs one of FreePBX's routines.
func (s *site) Call(name string, arguments ...string) string {
	if s.Macros {
		return "Macro(" + strings.Join(append([]string{name}, arguments...), ",") + ")"
	}
	return "Gosub(macro-" + name + ",s,1(" + strings.Join(arguments, ",") + "))"
}

// Return is the step that ends one.
func (s *site) Return() string {
	if s.Macros {
		return "MacroExit()"
	}
	return "Return()"
}

func (s *site) archive(name string) []txtar.File {
	archive, err := txtar.ParseFile(filepath.Join("testdata", name))
	s.Must(err)
	return archive.Files
}

// install starts a FreePBX as it is when new: with HTTP and ARI off, and app_minivm excluded.
func (s *site) install() {
	var err error
	s.Site, err = installation.StartSite(s.Ctx, lab.SiteConfig{
		Name: s.Name, Dir: s.Path("pbx"), SIPPort: s.SIPPort, Files: map[string]string{},
		With: strings.Fields(`app_macro app_queue app_directed_pickup res_speech res_agi func_extstate func_evalexten
			pbx_loopback res_clioriginate res_pjsip_refer func_presencestate`),
	})
	s.Must(err)
	s.Cleanup(s.Stop)
	s.Stop()
	s.Must(os.Mkdir(s.Path("pbx/etc/modules"), 0o700))
	for _, file := range s.archive("installed.txtar") {
		s.Write("pbx/etc/"+file.Name, string(file.Data))
	}
	testdata, err := filepath.Abs("testdata")
	s.Must(err)
	s.Write("asterisk.sh", installation.Launcher())
	s.Do(`install asterisk.sh bin/asterisk; install ` + testdata + `/fwconsole bin
		install ` + testdata + `/dialparties.agi pbx/var; cd pbx/etc; ln -sf modules/* .
		printf '[options]\nexecincludes = yes\n' >> asterisk.conf
		sed -i 's/^load = app_minivm/noload = app_minivm/' modules.conf`)
	s.generate()
	s.Must(s.Restart(s.Ctx))
	s.saveExtensions()
}

func (s *site) generate() {
	for _, file := range s.archive("generated.txtar") {
		var text strings.Builder
		s.Must(template.Must(template.New(file.Name).Parse(string(file.Data))).Execute(&text, s))
		s.Write("pbx/etc/"+file.Name, text.String())
	}
}

func (s *site) applyConfig() {
	s.generate()
	s.Do("fwconsole reload")
}

func (s *site) saveExtensions() {
	mark := s.Mark()
	s.console("channel originate Local/all@save application NoOp")
	s.Await(s.Process, mark, `NoOp.*"saved"`)
}

func (s *site) console(command string) string {
	s.Helper()
	output, err := s.CLI(s.Ctx, command)
	s.Must(err)
	return output
}

const (
	switchDir = "--switch-dir pbx/etc"
	adopt     = "pum-sidecar adopt --reload " + switchDir
)

func (s *site) init() (steps string) {
	steps = s.Do(fmt.Sprintf("pum-sidecar init asterisk %s --site %s --number %d000 --numbers %[3]dXXX --emergency %s "+
		"--peer %s,%d000,%[6]dXXX,%s --address %s --listen %s --api %s", switchDir, s.Name, s.Digit, s.Emergency[0],
		s.Peer.Name, s.Peer.Digit, s.Peer.qsig, strings.TrimPrefix(s.ARIURL, "http://"), s.qsig, s.Address()))
	s.ARIPassword = strings.TrimSpace(s.Read("ari.secret")) // the lab has no user of its own here
	return steps
}

func (s *site) startNode() { s.node = s.Start("pum-sidecar serve", "connected to Asterisk") }

// awaitTable waits until the node has written all of it.
func (s *site) awaitTable() {
	s.eventually("database get pum table/complete", "Value: 1")
}

func (s *site) eventually(command, pattern string) {
	s.Helper()
	s.Must(testbed.Eventually(s.Ctx, func() error {
		if shown := s.console(command); !regexp.MustCompile(pattern).MatchString(shown) {
			return fmt.Errorf("%s does not show %s:\n%s", command, pattern, shown)
		}
		return nil
	}))
}

// run runs a scenario, with its own time limit. Scenarios share a site, and so run in turn.
func (s *site) run(name string, scenario func()) {
	whole, patience := s.T, s.Ctx
	whole.Run(name, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(patience, scenarioTime)
		defer cancel()
		for _, each := range []*site{s, s.Peer} {
			each.T, each.Ctx = t, ctx
			defer func() { each.T, each.Ctx = whole, patience }()
		}
		mark := s.Mark()
		defer func() {
			if lines := s.Process.Lines(); t.Failed() {
				t.Log(strings.Join(lines[max(mark, len(lines)-80):], "\n"))
			}
		}()
		scenario()
	})
}

// switchOn registers phones, for the rest of the test.
func (s *site) switchOn(names ...string) {
	for _, name := range names {
		phone, err := lab.NewPhone(s.Ctx, s.SIPAddr, name)
		s.Must(err)
		s.Cleanup(phone.Close)
		s.phones[name] = phone
	}
}

func (s *site) phone(name string) *lab.Phone {
	if phone := s.phones[name]; phone != nil {
		return phone
	}
	return s.Peer.phones[name]
}

// seat logs a user in, until the function that it returns is called.
func (s *site) seat(user, desk string) (leave func()) {
	s.Helper()
	s.Do("pum-sidecar login " + user + " " + desk)
	s.awaitIdle(user)
	return func() {
		s.Do("pum-sidecar logout " + user)
	}
}

// awaitIdle waits for a user's hint, which follows their desk a moment later.
func (s *site) awaitIdle(user string) {
	s.Helper()
	s.eventually("core show hint "+user, `@ext-local .*State:Idle`)
}

// quiet waits until no call is left, and no extension's hint shows one, since FreePBX would take it for busy.
func (s *site) quiet() {
	s.Helper()
	s.Must(s.WaitIdle(s.Ctx))
	s.Must(testbed.Eventually(s.Ctx, func() error {
		if hints := s.console("core show hints"); inCall.MatchString(hints) {
			return errors.New(hints)
		}
		return nil
	}))
}

var inCall = regexp.MustCompile(`@ext-local .*State:(InUse|Ringing|Busy|Hold)`)

func (s *site) reaches(from, number, to string) lab.Invite {
	s.Helper()
	s.quiet()
	return s.Reaches(s.phone(from), number, s.phone(to))
}

func (s *site) dial(from, number string) *lab.Call {
	s.Helper()
	call, err := s.phone(from).Dial(number)
	s.Must(err)
	return call
}

func (s *site) rings(phone string, call *lab.Call) *lab.Call {
	s.Helper()
	ringing, err := s.phone(phone).WaitRingOf(s.Ctx, call)
	s.Must(err)
	return ringing
}

func (s *site) talk(from, number, to string) *lab.Call {
	s.Helper()
	s.quiet()
	mark := s.Mark()
	call := s.dial(from, number)
	s.Must(s.rings(to, call).Answer())
	s.Must(call.WaitAnswer(s.Ctx))
	s.Await(s.Process, mark, "Channel PJSIP/"+from+`-\w+ joined`) // only then can it be transferred
	return call
}

// ends makes a call that no phone answers, and requires what the dialplan's NoOp says on the way.
func (s *site) ends(from, number, said string) {
	s.Helper()
	mark := s.Mark()
	_, err := s.dial(from, number).WaitEnd(s.Ctx)
	s.Must(err)
	s.Await(s.Process, mark, said)
}

// shows requires the number under which a call reaches the carrier.
func (s *site) shows(from, number, want string) {
	s.Helper()
	if got := s.Reaches(s.phone(from), number, s.phones["carrier"]).From.Number; got != want {
		s.Errorf("%s from %s shows %s, not %s", number, from, got, want)
	}
}
