package redis

import (
	"crypto/tls"
	"fmt"
	"strings"
	"testing"
)

func TestURLs(t *testing.T) {
	for url, want := range map[string]string{
		"redis://db":                         " [db:6379]  {tcp   0} : false",
		"rediss://u:p%40@[::1]/3":            " [[::1]:6379]  {tcp u p@ 3} u:p@ true",
		"unix://u:p@/run/redis.sock":         " [/run/redis.sock]  {unix u p 0} u:p false",
		"redis+cluster://a:1,[::1]:2,c/":     "cluster [a:1 [::1]:2 c:6379]  {tcp   0} : false",
		"rediss+sentinel://u:p@a,b:2/main/1": "sentinel [a:26379 b:2] main {tcp u p 1} u:p true",

		"redis+sentinel://u:p@a/main?sentinel_password=": "sentinel [a:26379] main {tcp u p 0} : false",
		"redis+sentinel://u:p@a/main?sentinel_user=s":    "sentinel [a:26379] main {tcp u p 0} s:p false",
	} {
		parsed, err := parseTarget(Options{URL: url})
		data, witness := parsed.data, parsed.witness
		got := fmt.Sprintf("%s %v %s {%s %s %s %d} %s:%s %t", parsed.topology, parsed.addresses, parsed.name,
			data.network, data.user, data.password, data.database, witness.user, witness.password, data.tls != nil)
		if err != nil || got != want {
			t.Errorf("%s: got %q (%v), want %q", url, got, err, want)
		}
	}
}

func TestBadURLNamesTheCauseAndKeepsItsPassword(t *testing.T) {
	for url, want := range map[string]string{
		"hunter2:6379":                        "malformed",
		"redis://:hunter2%zz@a":               "malformed",
		"redis://:hunter2#1@a":                "malformed",
		"redis://u:hunter2/x@a":               "not HOST",
		"redis://:hunter2@a:port":             "not HOST",
		"redis://:hunter2@":                   "not HOST",
		"http://:hunter2@a":                   "must start with",
		"redis://:hunter2@a,b":                "several addresses",
		"redis://a/hunter2":                   "database number",
		"redis://a?sentinel_password=hunter2": "no parameters",
		"redis+sentinel://:hunter2@a,b":       "must end with the name",
		"redis+sentinel://a,a:26379/main":     "twice",
		"redis+cluster://:hunter2@a/1":        "only number 0",
		"unix://run/redis.sock":               "absolute path",
	} {
		if err := CheckURL(url); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v, want %q", url, err, want)
		}
	}
	if _, err := Open(t.Context(), Options{URL: "redis://127.0.0.1:1", Site: "berlin", TLS: new(tls.Config)}); err == nil {
		t.Error("TLS settings were ignored")
	}
}

func TestOwnerOfASlot(t *testing.T) {
	const nodes = "a :7000@17000 myself,master - 0 0 1 connected 0-9 [20->-b]\n" +
		"b ::1:7001@17001 master,fail? - 0 0 2 connected 10 12-19\n" +
		"c 127.0.0.3:7002@17002,db3,shard-id=x master - 0 0 3 connected 11\n" +
		"d 127.0.0.4:7003@17003 slave a 0 0 1 connected\n"
	for slot, want := range map[int]opinion{
		9: {address: "asked:7000", epoch: 1}, 12: {address: "[::1]:7001", epoch: 2, doubtful: true}, 11: {address: "db3:7002", epoch: 3}, 20: {},
	} {
		if got, err := ownerOf(slot, nodes, "asked:7000"); got != want || (err != nil) != (want == opinion{}) {
			t.Errorf("slot %d: got %+v (%v), want %+v", slot, got, err, want)
		}
	}
}
