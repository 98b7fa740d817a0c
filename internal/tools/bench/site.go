package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// The node under test is the users' home. This program is the site that they visit.
const (
	homeNumber, awayNumber = "19999999", "29999999"
	firstUser, firstDesk   = 10_000_000, 20_000_000
	minUsers, maxUsers     = 200, 9_000_000
)

func userNumber(i int) string { return strconv.Itoa(firstUser + i) }
func awayDesk(i int) string   { return strconv.Itoa(firstDesk + i) }
func pinOf(i int) string      { return strconv.Itoa(100_003 + i*7%899_000) }

const nodeConfig = `[site]
name = "home"
number = %q
numbers = ["1XXXXXXX", "3XXX"]
[qsig]
listen = %q
[api]
listen = %q
[[peer]]
name = "away"
number = %q
numbers = ["2XXXXXXX"]
addresses = [%q]
[state]
dir = "data"
`

// A site is one node with default settings, its store, and its peer.
type site struct {
	testbed.Node
	rig   *rig
	redis *redis // nil with the embedded store
	peer  *peer
	// readyAfter is how long the latest start took.
	readyAfter time.Duration
	spent      spending
}

type siteConfig struct {
	name    string
	onRedis bool
	users   int
	section string // for a switch
}

// startSite returns a site whose users are all logged in at its peer.
func (r *rig) startSite(ctx context.Context, config siteConfig) (*site, error) {
	ports, err := freePorts(3)
	if err != nil {
		return nil, err
	}
	s := &site{rig: r, Node: testbed.Node{Name: config.name, Dir: r.path(config.name), QSIG: loopback(ports[0]), API: loopback(ports[1])}}
	text := fmt.Sprintf(nodeConfig, homeNumber, s.QSIG, s.API, awayNumber, loopback(ports[2]))
	if config.onRedis {
		if s.redis, err = r.startRedis(ctx); err != nil {
			return nil, err
		}
		text += fmt.Sprintf("redis = \"redis://127.0.0.1:%s\"\n", s.redis.port)
	}
	if err := os.Mkdir(s.Dir, 0o700); err != nil {
		return nil, err
	}
	if err := os.WriteFile(s.ConfigFile(), []byte(text+config.section), 0o600); err != nil {
		return nil, err
	}
	if s.peer, err = startPeer(ctx, loopback(ports[2]), s.QSIG, config.users); err != nil {
		return nil, err
	}
	if err := s.launch(ctx); err != nil {
		return nil, err
	}
	if err := s.importUsers(ctx, config.users); err != nil {
		return nil, err
	}
	return s, s.peer.forAll(ctx, s.peer.register)
}

// launch sends the log to a file, because reading it would take CPU from the node.
func (s *site) launch(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	log, began := filepath.Join(s.Dir, "log"), time.Now()
	s.Process, err = s.rig.start(s.Name, "sh", "-c", `exec "$@" 2>>"$0"`, log, testbed.Binary(), "serve", "--config", s.ConfigFile())
	if err != nil {
		return err
	}
	if err := s.WaitStatus(ctx, "ready"); err != nil {
		text, _ := os.ReadFile(log) // it only adds to the error
		return fmt.Errorf("%w%s", err, ending(text))
	}
	s.readyAfter = time.Since(began)
	return testbed.Eventually(ctx, s.peer.link.Ready)
}

func (s *site) importUsers(ctx context.Context, count int) error {
	var list strings.Builder
	list.WriteString("number,name,pin\n")
	for i := range count {
		fmt.Fprintf(&list, "%s,Firstname Lastname%d,%s\n", userNumber(i), i, pinOf(i))
	}
	if err := s.rig.write("users.csv", list.String()); err != nil {
		return err
	}
	_, err := s.Command(ctx, "user", "import", s.rig.path("users.csv"))
	return err
}

// profile records the node's CPU from now until the row ends, if that was asked for.
func (s *site) profile(ctx context.Context) error {
	if s.rig.profiles == "" {
		return nil
	}
	file, err := filepath.Abs(filepath.Join(s.rig.profiles, s.rig.Row+"-"+s.Name+".perf"))
	if err == nil {
		err = os.MkdirAll(filepath.Dir(file), 0o755)
	}
	var perf *lab.Process
	if err == nil {
		perf, err = s.rig.start("perf", "perf", "record", "-g", "-F", "499", "-o", file, "-p", strconv.Itoa(s.Process.PID()))
	}
	if err != nil {
		return err
	}
	s.rig.atEnd(func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
		defer cancel()
		_ = perf.Stop(ctx) // it ends by the signal; its own words tell how it went
		s.rig.note("%s", strings.Join(perf.Lines(), " "))
	})
	return nil
}

// gauges reads some of the node's metrics.
func (s *site) gauges(ctx context.Context, names ...string) ([]float64, error) {
	token, err := s.Token()
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+s.API+"/metrics", nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	values := make([]float64, len(names))
	for i := 0; err == nil && i < len(names); i++ {
		values[i], err = numberAfter(string(text), names[i]+" ")
	}
	return values, err
}
