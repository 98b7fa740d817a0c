package rehearsal

import (
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// PBX is an administrator's Asterisk. Its files are in pbx/etc, and `asterisk -rx` reaches it.
type PBX struct {
	*lab.Site
	admin  *Admin
	phones map[string]*lab.Phone
}

// StartAsterisk starts one with HTTP and ARI turned off, as they are when it is new.
// Its desks dial in the context "phones".
func (a *Admin) StartAsterisk(installation *lab.Asterisk, config lab.SiteConfig) *PBX {
	a.Helper()
	config.Name, config.Dir = "the administrator's", a.Path("pbx")
	site, err := installation.StartSite(a.Ctx, config)
	a.Must(err)
	a.Cleanup(site.Stop)
	a.Edit("pbx/etc/http.conf", "enabled = yes", "enabled = no")
	a.Write("pbx/etc/ari.conf", "[general]\nenabled = no\n")
	a.Must(os.RemoveAll(a.Path("pbx/etc/pum.conf")))
	a.Must(site.Restart(a.Ctx))
	arguments, err := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", site.Process.PID()))
	a.Must(err)
	program, _, _ := strings.Cut(strings.ReplaceAll(string(arguments), "\x00", " "), " -f ")
	script := fmt.Sprintf("#!/bin/sh\nexec %s -C %s \"$@\"\n", program, a.Path("pbx/etc/asterisk.conf"))
	a.Must(os.WriteFile(a.Path("asterisk.sh"), []byte(script), 0o600))
	a.Do("install asterisk.sh bin/asterisk") // written here, it could still be open in another test's fork
	return &PBX{Site: site, admin: a, phones: map[string]*lab.Phone{}}
}

// Init runs init for this Asterisk, and returns what it printed.
func (p *PBX) Init(flags string) string {
	a := p.admin
	a.Helper()
	return a.Do(fmt.Sprintf("pum-sidecar init asterisk --context phones --switch-dir %s --address %s --listen %s --api %s %s",
		a.Path("pbx/etc"), strings.TrimPrefix(p.ARIURL, "http://"), a.Address(), a.Address(), flags))
}

// Follow does what init has printed, up to starting the node, and returns what that printed.
func (p *PBX) Follow(output string) string {
	p.admin.Helper()
	return p.admin.Do(Steps(output))
}

// HookByHand installs the files that init says it wrote, and gives the endpoints the contexts of pum-hook.conf.
func (p *PBX) HookByHand(output string) {
	a := p.admin
	a.Helper()
	a.Edit("pbx/etc/http.conf", "enabled = no", "enabled = yes")
	a.Edit("pbx/etc/ari.conf", "enabled = no", "enabled = yes")
	a.Edit("pbx/etc/pjsip.conf", "context = phones", "context = hotdesk")
	a.Write("pbx/etc/pjsip.conf", strings.ReplaceAll(a.Read("pbx/etc/pjsip.conf"), "context = numbers", "context = hotdesk-peer"))
	written := regexp.MustCompile(`Wrote (.*)/pum-hook.conf`).FindStringSubmatch(output)[1]
	a.Do(fmt.Sprintf(`cat %[1]s/pum-ari.conf >> pbx/etc/ari.conf; cp %[1]s/pum.conf %[1]s/pum-hook.conf pbx/etc
		printf '\n#include pum-hook.conf\n' >> pbx/etc/extensions.conf
		for module in http res_ari.so pbx_config.so res_pjsip.so; do asterisk -rx "module reload $module"; done`, written))
}

// Phone returns a desk's phone, which registers the first time.
func (p *PBX) Phone(number string) *lab.Phone {
	p.admin.Helper()
	if p.phones[number] == nil {
		phone, err := lab.NewPhone(p.admin.Ctx, p.SIPAddr, number)
		p.admin.Must(err)
		p.admin.Cleanup(phone.Close)
		p.phones[number] = phone
	}
	return p.phones[number]
}

// LogIn dials a code at a desk, and keys in a number and PIN.
func (p *PBX) LogIn(at, code, number, pin string) {
	a, mark := p.admin, p.Mark()
	a.Helper()
	call, err := p.Phone(at).Dial(code)
	a.Must(err)
	for _, step := range [][2]string{{"agent-user", number}, {"agent-pass", pin}} {
		a.Must(p.WaitPlayed(a.Ctx, mark, at, step[0]))
		a.Must(call.Key(a.Ctx, step[1]+"#"))
	}
	a.Must(p.WaitPlayed(a.Ctx, mark, at, "agent-loginok"))
	_, err = call.WaitEnd(a.Ctx)
	a.Must(err)
}

// Reaches has a phone dial a number, and another answer. It returns what that one was shown.
func (a *Admin) Reaches(from *lab.Phone, number string, to *lab.Phone) lab.Invite {
	a.Helper()
	shown, err := from.Reach(a.Ctx, number, to)
	a.Must(err)
	return shown
}
