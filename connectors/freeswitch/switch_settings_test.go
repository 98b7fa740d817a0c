//go:build freeswitch

package freeswitch_test

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// These are settings of FreeSWITCH that a switch may well have, and the lab's has not.

func TestTicketsDifferWhenUUIDsBeginWithTheTime(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	b.command("fsctl uuid_version 7")
	want(b, "the UUID's version", b.command("create_uuid")[14:15], "7")
	b.start(always(toTheUsersDesk))
	mark := b.site.Mark()
	const calls = 3
	for range calls {
		b.reaches(b.dial(b.caller, user), b.users)
	}
	tickets := map[string]bool{}
	log := strings.Join(b.site.Running().Lines()[mark:], "\n")
	for _, found := range regexp.MustCompile(`pum_asking=(\w{8})`).FindAllStringSubmatch(log, -1) {
		tickets[found[1]] = true
	}
	want(b, "the different tickets", len(tickets), calls)
}

func TestAStalledDirectoryCostsOnlyLamps(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	directory := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.FormValue("user") == user {
			<-t.Context().Done()
		}
		w.WriteHeader(http.StatusNotFound)
	}))
	t.Cleanup(directory.Close)
	b.editConfig(`<configuration name="acl.conf">`, `<configuration name="xml_curl.conf"><bindings><binding name="lab">
		<param name="gateway-url" value="`+directory.URL+`" bindings="directory"/>
		</binding></bindings></configuration><configuration name="acl.conf">`)
	b.command("reloadxml")
	b.command("load mod_xml_curl")
	s := always(toTheUsersDesk)
	n := b.start(s)
	_, err := s.pbx.CountMessages(b.ctx, user)
	want(b, "the failure", strings.Contains(err.Error(), "stopped answering"), true)
	b.must(n.Ready())
	b.reaches(b.dial(b.caller, user), b.users)
	b.told(s, "connections", "1")
}

func TestLampsOfPhonesWithMailboxes(t *testing.T) {
	t.Parallel()
	b := newBench(t, lab.FreeSWITCHConfig{})
	const shared = `<params><param name="mwi-account" value="1001@127.0.0.1"/></params>`
	b.editConfig(`<user id="1102">`, `<user id="1102">`+shared)
	b.editConfig(`<user id="1501">`, `<user id="1501">`+shared)
	b.command("reloadxml")
	s := &script{}
	b.start(s)
	lamps := s.pbx.(connectors.SummedLamps)

	b.run("a guest's lamp hides the owner's, which then comes back", func(b *bench) {
		b.must(b.site.SetMailbox(b.ctx, usersDesk, 2))
		b.must(b.users.WaitLamp(b.ctx, 2))
		b.must(lamps.ShowLampAlone(b.ctx, usersDesk, 0))
		b.must(b.users.WaitLamp(b.ctx, 0))
		b.must(s.pbx.ShowLamp(b.ctx, usersDesk, 1))
		b.must(b.users.WaitLamp(b.ctx, 3))
		b.must(s.pbx.ShowLamp(b.ctx, usersDesk, 0))
		b.must(b.users.WaitLamp(b.ctx, 2))
	})
	b.run("a phone that lights for another's mailbox", func(b *bench) {
		// FreeSWITCH reads a phone's settings only if it challenges the phone.
		b.editConfig(`"accept-blind-reg" value="true"`, `"accept-blind-reg" value="false"`)
		b.command("sofia profile lab rescan")
		challenged := func(name string) *lab.Phone {
			phone, err := lab.NewPhoneWithPassword(b.ctx, b.site.Address(), name, "any")
			b.must(err)
			b.Cleanup(phone.Close)
			return phone
		}
		desk, neighbour := challenged(ordinaryDesk), challenged(handset)
		b.must(b.site.SetMailbox(b.ctx, user, 1))
		b.must(neighbour.WaitLamp(b.ctx, 1))
		own, err := lamps.OwnMailboxes(b.ctx, ordinaryDesk)
		b.must(err)
		want(b, "its mailboxes", strings.Join(own, " "), user)
		b.must(lamps.ShowLampAlone(b.ctx, ordinaryDesk, 4))
		b.must(desk.WaitLamp(b.ctx, 4))
		b.must(neighbour.WaitLamp(b.ctx, 1))
	})
}
