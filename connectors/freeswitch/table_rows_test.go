package freeswitch

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func TestRowsAreDescribedAndTracedToTheirNumber(t *testing.T) {
	table, err := NewTable(Config{
		Password: "secret", Domain: "pbx.example", Desks: map[string]string{"1004": "dora"},
		Trunks: map[string]Trunk{"paris": {Gateway: "to-paris", Sources: []string{"192.0.2.1"}}},
	})
	if err != nil {
		t.Fatal(err)
	}
	anna, until := connectors.Party{Number: "1001", Name: "Anna O'Neil"}, time.Date(2031, 5, 4, 18, 0, 0, 0, time.Local)
	route := func(way connectors.Way, target, peer string) *connectors.Ruling {
		return &connectors.Ruling{Verdict: connectors.Verdict{
			Action: connectors.Route, Way: way, Target: target, Peer: peer, User: anna,
		}}
	}
	asking := route(connectors.WayDesk, "1101", "")
	asking.Ask = true
	inform := []qsig.APDU{{Component: qsig.Invoke, Opcode: qsig.PumiInform.Code()}}
	const noClass = "; what 1001 forwards or transfers has the class (none)"
	for want, entry := range map[string]connectors.Entry{
		"":                                    {Number: "1001", To: route(connectors.WayDesk, "1001", "")},
		"user/1001 rings user/dora" + noClass: {Number: "1001", To: route(connectors.WayDesk, "1004", "")},
		"user/1001 rings sofia/gateway/to-paris/2101" + noClass: {Number: "1001", To: route(connectors.WayPeer, "2101", "paris")},
		"user/1001 rings no phone" + noClass:                    {Number: "1001", To: route(connectors.WayPeer, "3101", "rome")},
		"user/1001 goes through a loopback; a call for 1001 is forwarded to 0301": {
			Number: "1001", To: route(connectors.WayOnward, "0301", ""),
		},
		"user/1001 goes through a loopback; a call for 1001 is put to a node, and without one rings 1101": {
			Number: "1001", To: asking,
		},
		"a call from home for 1001 Anna O'Neil rings 1101; a call for 1001 Anna O'Neil rings 1101 while the trunk is down": {
			Number: "1001", To: route(connectors.WayDesk, "1101", ""),
			Visit: &connectors.Visit{Home: "paris", Called: "1101", APDUs: inform},
		},
		"user/dora calls as 1001 Anna O'Neil, in the class national, until 2031-05-04 18:00:00; " +
			"with nobody logged in, user/dora is logged out": {
			Number: "1004",
			From:   &connectors.Ruling{Verdict: connectors.Verdict{Caller: anna, Class: "national"}, Until: until},
			Idle:   &connectors.Ruling{Verdict: connectors.Verdict{LoggedOut: true}},
		},
	} {
		rows := table.EntryRows(entry)
		maps.DeleteFunc(rows, func(_, value string) bool { return value == "" })
		var described []string
		for _, key := range slices.Sorted(maps.Keys(rows)) {
			described = append(described, table.Describe(key, rows[key]))
			if number := table.NumberOf(key, rows[key]); number != entry.Number {
				t.Errorf("the row %s is traced to %q, want %s", key, number, entry.Number)
			}
		}
		if got := strings.Join(described, "; "); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestAContactFormIsFoundAgain(t *testing.T) {
	for argument, account := range map[string]string{
		"1001@pbx.example":                      "1001@pbx.example",
		"*/${dialed_user}@${dialed_domain}":     "${dialed_user}@${dialed_domain}",
		"internal/${db(select/a/b)}@$${domain}": "${db(select/a/b)}@$${domain}",
	} {
		form := ContactForm(argument)
		if !strings.Contains(form, "/ring-"+account+")}") {
			t.Errorf("%s does not look up %s", form, account)
		}
		before, got, after, found := CutContactForm("{a=b}" + form + ",${verto_contact(x)}")
		if !found || before != "{a=b}" || got != argument || after != ",${verto_contact(x)}" {
			t.Errorf("%s is cut into %q, %q and %q", form, before, got, after)
		}
	}
}
