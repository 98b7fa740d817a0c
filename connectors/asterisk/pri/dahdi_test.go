//go:build dahdi

package pri

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// A guestSite is examples/pri at work: berlin as it stands, and paris as its mirror image.
type guestSite struct {
	pbx   *guestAsterisk
	node  *process
	desks [2]*lab.Phone // X500 and X501
}

func startGuestSite(t *testing.T, site int) *guestSite {
	changes := []string{"/run/pum-sidecar/", "", ":8088", fmt.Sprint(":808", site), ":4029", ":0", ":8029", ":0"}
	if site == 2 {
		changes = append(changes, "berlin", "paris", "paris", "berlin", "1000", "2000", "2000", "1000", "1XXX", "2XXX", "2XXX", "1XXX", "[1]", "[2]")
	}
	adapt := strings.NewReplacer(changes...).Replace
	s := &guestSite{node: startProcess(t, guestSidecar, adapt(payloadFile(t, "example/pum.toml"))+"[policy]\noutgoing_at_home = [\"X002\"]\n[log]\nlevel = \"debug\"\n")}
	s.pbx = startAsterisk(t, site, map[string]string{
		"chan_dahdi.conf": spanConfig(t, site), "extensions.conf": adapt(payloadFile(t, "example/extensions.conf")),
	}, s.node.socket)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(strings.Join(append(s.pbx.with(""), s.node.with("")...), "\n"))
		}
	})
	return s
}

func (s *guestSite) open(t *testing.T) {
	s.pbx.await(t, "Asterisk Ready")
	s.node.await(t, "msg=ready")
	for i := range s.desks {
		phone, err := lab.NewPhone(bounded(t), "127.0.0.1:506"+s.pbx.site, fmt.Sprint(s.pbx.site, 500+i))
		must(t, err)
		t.Cleanup(phone.Close)
		s.desks[i] = phone
		must(t, s.node.run("", "user", "add", fmt.Sprint(s.pbx.site, "00", i+1), "--pin", pin))
	}
}

func bounded(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	t.Cleanup(cancel)
	return ctx
}

// A conversation is an answered call.
type conversation struct{ calling, called *lab.Call }

func converse(t *testing.T, from *lab.Phone, number string, to *lab.Phone) conversation {
	t.Helper()
	calling, err := from.Dial(number)
	must(t, err)
	called, err := to.WaitRing(bounded(t))
	must(t, err)
	must(t, called.Answer())
	must(t, calling.WaitAnswer(bounded(t)))
	return conversation{calling, called}
}

func (c conversation) end(t *testing.T) {
	t.Helper()
	must(t, c.calling.HangUp(bounded(t)))
	_, err := c.called.WaitEnd(bounded(t))
	must(t, err)
}

func (c conversation) wantShown(t *testing.T, caller, user string) {
	t.Helper()
	if shown := c.called.Invite; shown.From.Number != caller || shown.Diversion.Number != user {
		t.Errorf("the desk shows %+v, want a call from %q for %q", shown, caller, user)
	}
}

func TestDAHDI(t *testing.T) {
	inGuest(t, func(t *testing.T) {
		berlin, paris := startGuestSite(t, 1), startGuestSite(t, 2)
		berlin.open(t)
		paris.open(t)
		for _, step := range []struct {
			name string
			run  func(t *testing.T, berlin, paris *guestSite)
		}{
			{"an ordinary call", ordinaryCall},
			{"a log-in across the span", logInAcross},
			{"a call follows with pumiInform", callFollows},
			{"pumiDivert takes a call off the span", callIsRerouted},
			{"pumoCall", callIsPlacedAtHome},
			{"calls survive a frozen sidecar", sidecarFreezes},
			{"calls survive a dead sidecar", sidecarDies},
		} {
			if !t.Run(step.name, func(t *testing.T) {
				step.run(t, berlin, paris)
				eventually(t, func() error { return errors.Join(berlin.pbx.channels(t, "", 0), paris.pbx.channels(t, "", 0)) })
			}) {
				return
			}
		}
	})
}

func ordinaryCall(t *testing.T, berlin, paris *guestSite) {
	converse(t, berlin.desks[0], "2500", paris.desks[0]).end(t)
	converse(t, paris.desks[0], "1500", berlin.desks[0]).end(t)
}

func logInAcross(t *testing.T, berlin, paris *guestSite) {
	call, err := paris.desks[0].Dial("*11")
	must(t, err)
	paris.pbx.await(t, "agent-user")
	must(t, call.Key(bounded(t), "1001#"))
	paris.pbx.await(t, "agent-pass")
	must(t, call.Key(bounded(t), pin+"#"))
	paris.pbx.await(t, "agent-loginok")
	must(t, berlin.node.run("2500", "locate", "1001"))
	must(t, call.HangUp(bounded(t)))
}

func callFollows(t *testing.T, berlin, paris *guestSite) {
	c := converse(t, berlin.desks[0], "1001", paris.desks[0])
	paris.node.await(t, "1001 is logged in here") // said of a call to 2500 only if it has pumiInform
	c.wantShown(t, "1500", "1001")
	c.end(t)
}

func callIsRerouted(t *testing.T, berlin, paris *guestSite) {
	must(t, berlin.node.run("", "login", "2001", "1501", "--pin", pin))
	c := converse(t, berlin.desks[0], "82001", berlin.desks[1])
	paris.node.await(t, "the previous PINX reroutes it to 1501")
	berlin.node.await(t, `msg="rerouted a call"`)
	eventually(t, func() error { return berlin.pbx.channels(t, "DAHDI/", 0) })
	c.wantShown(t, "1500", "2001")
	c.end(t)
}

func callIsPlacedAtHome(t *testing.T, berlin, paris *guestSite) {
	must(t, berlin.node.run("", "login", "2002", "1500", "--pin", pin))
	c := converse(t, berlin.desks[0], "2501", paris.desks[1])
	paris.node.await(t, "2002 calls from berlin")
	c.wantShown(t, "2002", "")
	c.end(t)
	must(t, berlin.node.run("", "logout", "--desk", "1500"))
}

// outlast has a call across the span last through a fault, after which new ones must connect.
func outlast(t *testing.T, berlin, paris *guestSite, fault func()) {
	live := converse(t, berlin.desks[1], "2501", paris.desks[1])
	fault()
	ordinaryCall(t, berlin, paris)
	must(t, errors.Join(berlin.pbx.channels(t, "PJSIP/1501", 1), paris.pbx.channels(t, "PJSIP/2501", 1)))
	live.end(t)
}

func sidecarFreezes(t *testing.T, berlin, paris *guestSite) {
	outlast(t, berlin, paris, func() { berlin.node.signal(t, syscall.SIGSTOP) })
	berlin.pbx.await(t, "it gave no verdict in time")
	berlin.node.signal(t, syscall.SIGCONT)
	eventually(t, func() error { return paris.node.run("2500", "locate", "1001") })
}

func sidecarDies(t *testing.T, berlin, paris *guestSite) {
	outlast(t, berlin, paris, berlin.node.kill)

	// Now nobody answers pumiDivert, so after T2 paris sends the call back itself.
	start := time.Now()
	c := converse(t, berlin.desks[0], "82001", berlin.desks[1])
	if elapsed := time.Since(start); elapsed < 15*time.Second {
		t.Errorf("it rang after %v, before T2", elapsed)
	}
	must(t, berlin.pbx.channels(t, "DAHDI/", 2))
	c.end(t)

	berlin.node.start(t)
	eventually(t, func() error { return paris.node.run("2500", "locate", "1001") })
}
