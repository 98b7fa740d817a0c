package console_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/redislab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// morning brings people to their desks. Last, Ada of berlin moves from london to paris.
func morning(t *testing.T, berlin, paris, london *site) {
	for i, name := range []string{
		"Ada Lovelace", "Max Planck", "Lise Meitner", "Emmy Noether", "Carl Friedrich Gauß", "Konrad Zuse", "Hedy Lamarr", "Heinrich Hertz", "Philipp Reis",
	} {
		berlin.add(fmt.Sprint(1001+i), name)
	}
	paris.add("2001", "Marie Curie")
	london.add("3001", "Alan Turing")
	if paris.tryLogin("1004", "2104", "1111") == nil {
		t.Fatal("a wrong PIN was taken")
	}
	sites := map[byte]*site{'1': berlin, '2': paris, '3': london}
	for _, login := range [][2]string{
		{"1009", "1107"}, {"1002", "1102"}, {"1005", "1105"}, {"1006", "3103"}, {"1007", "2105"}, {"1003", "1103"}, {"3001", "1106"},
		{"1001", "3102"}, {"1004", "2104"}, {"1008", "1107"}, {"2001", "1104"}, {"1001", "2101"},
	} {
		check(t, sites[login[1][0]].tryLogin(login[0], login[1], pin))
	}
}

func ring(ctx context.Context, t *testing.T, from, to *testbed.Site, number string) {
	caller, callee := must(lab.NewPhone(ctx, from.PBX.Address(), from.Desk(1))), must(lab.NewPhone(ctx, to.PBX.Address(), to.Desk(1)))
	defer caller.Close()
	defer callee.Close()
	call := must(caller.Dial(number))
	received, err := callee.WaitRing(ctx)
	check(t, err)
	check(t, errors.Join(received.Answer(), call.WaitAnswer(ctx), call.HangUp(ctx)))
}

func TestThreeSitesOnAsterisk(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 3*patience)
	defer cancel()
	// A trace is one node's, so berlin's first is to do all the signalling.
	var firstNodes sync.Map
	toFirstNode := func(_, to, address string) string {
		first, _ := firstNodes.LoadOrStore(to, address)
		return first.(string)
	}
	network, err := testbed.Start(ctx, testbed.Config{Dir: t.TempDir(), Size: 9, Detour: toFirstNode, Sites: []testbed.SiteConfig{
		{Name: "berlin", Kind: asterisk, Nodes: 2, State: fmt.Sprintf("redis = %q", redislab.Start(t))},
		{Name: "paris", Kind: asterisk}, {Name: "london", Kind: asterisk},
	}})
	check(t, err)
	defer network.Stop()
	at := func(i int) *site { return reach(t, network.Sites[i].Nodes[0].ConfigFile()) }
	berlin, paris, london, second := at(0), at(1), at(2), network.Sites[0].Nodes[1]
	check(t, second.Process.Stop(ctx))
	morning(t, berlin, paris, london)
	ring(ctx, t, network.Sites[2], network.Sites[1], "1001")
	eventually(t, func() error {
		var left api.Desk
		if london.call("GET /v1/desks/3102", nil, &left); len(left.Users) > 0 {
			return errors.New("london has not been told of the move")
		}
		return nil
	})
	check(t, second.Start())

	metrics := london.request("GET /metrics", "", nil).body + paris.request("GET /metrics", "", nil).body
	for _, want := range []string{
		`verdict="route"} 1`, `pum_routing_duration_seconds_count{switch="asterisk"} 1`,
		`{direction="sent",operation="pumiEnquiry"} 1`, `{direction="sent",transport="sip"} 1`, `{direction="received",transport="sip"} 1`,
	} {
		if !strings.Contains(metrics, want) {
			t.Errorf("the metrics lack %s", want)
		}
	}

	b := open(t, london.url)
	b.logIn(london.token(config.ReadTokenFile))
	b.visit("signalling?number=1001", "Call to 1001")
	b.press("pumiInform")
	b.sees("X-PUM-Facility")
	b.inspect("call")
	if diff := cmp.Diff([]string{
		"From london to berlin: SETUP pumiEnquiry", "From berlin to london: CALL PROCEEDING", "From berlin to london: CONNECT pumiEnquiry result",
		"From london to asterisk: VERDICT route 2101", "From london to paris: INVITE pumiInform",
	}, evaluate[[]string](b, `[...document.querySelectorAll(".arrow")].map((arrow) => [...arrow.children].map((part) => part.textContent.trim()).join(" "))
		.filter((rung) => !/RELEASE|ACKNOWLEDGE/.test(rung))`)); diff != "" {
		t.Error(diff)
	}

	b.do(chromedp.Navigate(berlin.url))
	b.logIn(berlin.token(config.AdminTokenFile))
	tour(b, "")
	b.scheme("dark")
	tour(b, "-dark")
	b.scheme("light")
	b.do(chromedp.EmulateViewport(375, 760, chromedp.EmulateMobile))
	tour(b, "-phone")

	b.do(chromedp.EmulateViewport(1360, 820))
	network.Sites[2].Nodes[0].Process.Kill()
	b.visit("health", "Degraded", "link is down")
	b.inspect("health-degraded")
	check(t, second.Process.Stop(ctx))
	b.until(`!document.body.textContent.includes(%q)`, second.API)
}

// tour goes through berlin's pages after the morning.
func tour(b *browser, look string) {
	b.t.Helper()
	b.visit("users", "Philipp Reis", "Nowhere")
	b.inspect("users" + look)
	b.visit("", "Marie Curie", "Alan Turing", "2101", "was displaced")
	b.inspect("where" + look)
	b.visit("user?number=1001", "Moved to 2101")
	b.inspect("user" + look)
	b.visit("history", "Take-over", "wrong PIN for 1004")
	b.inspect("history" + look)
	b.visit("explain")
	b.keys("1001" + kb.Enter)
	b.sees("It goes to 2101, on the trunk to paris")
	b.inspect("explain" + look)
	b.visit("signalling", "Log-in of 1004")
	b.press("Log-in of 1001")
	b.sees("From paris to berlin: SETUPpumRegistr", "From berlin to london: SETUPpumDelReg")
	b.inspect("signalling" + look)
	b.press("pumRegistr")
	b.until(`document.querySelector("details[open]")?.textContent.includes("pumUserPin: ****")`)
	b.inspect("decoded" + look)
	b.visit("health", "This node")
	b.until(`document.querySelectorAll(".parts").length === 2 && !document.querySelector(".parts .bad")`)
	b.inspect("health" + look)
	b.visit("import")
	b.inspect("chooser" + look)
}

func TestNodesSeeEachOtherAcrossARestore(t *testing.T) {
	redis := redislab.StartServer(t)
	shared := fmt.Sprintf("state.redis = \"redis://%s\"", redis.Address)
	first := startAlone(t, shared)
	backup := first.request("GET /v1/backup", "", map[string]string{"Authorization": "Bearer " + first.token(config.AdminTokenFile)}).body
	second := startAlone(t, shared)
	nodes := func() (urls, states []string) {
		var page api.Page[api.NodeStatus]
		first.call("GET /v1/nodes", nil, &page)
		for _, node := range page.Items {
			urls, states = append(urls, node.URL), append(states, node.Status)
		}
		return urls, states
	}
	listed := func(want ...string) {
		t.Helper()
		if got, _ := nodes(); !slices.Equal(got, want) {
			t.Errorf("the nodes are %v, not %v", got, want)
		}
	}
	// A report from the middle of the restore says degraded, so states are only ever awaited.
	become := func(want ...string) {
		t.Helper()
		eventually(t, func() error {
			if _, got := nodes(); !slices.Equal(got, want) {
				return fmt.Errorf("the nodes are %v, not %v", got, want)
			}
			return nil
		})
	}
	become(api.Ready, api.Ready)
	check(t, must(first.client.Stream(t.Context(), "POST /v1/restore", strings.NewReader(backup), nil)).Close())
	listed(first.url, second.url)
	second.stop()
	listed(first.url)
	redis.Kill()
	become(api.Unready)
}
