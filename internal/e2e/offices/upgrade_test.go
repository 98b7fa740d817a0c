package offices

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var earlierRelease = flag.String("earlier-release", "",
	"a pum-sidecar of a release that has no table, to install and serve the routing hook in place of this one")

func openOnAsterisk(t *testing.T) *scene {
	t.Parallel()
	return openCompany(t, office.OnAsterisk(asterisk), office.OnAsterisk(asterisk)).newScene(t, setUpLimit)
}

func asteriskOf(at *site) *office.Office { return at.Switch.(*office.Office) }

// edit replaces a text in one of a switch's files.
func (s *scene) edit(at *site, file, old, replacement string) {
	s.Helper()
	text := s.configuration(at)[file]
	if !strings.Contains(text, old) {
		s.Fatalf("%s of %s lacks %q:\n%s", file, at.Name, old, text)
	}
	s.must(os.WriteFile(filepath.Join(at.EtcDir(), file), []byte(strings.Replace(text, old, replacement, 1)), 0o600))
}

// hookByHand installs the routing hook from the files that init writes for that, and starts the node.
func (s *scene) hookByHand(at *site) {
	s.Helper()
	at.Node.Program = *earlierRelease
	s.must(at.InitWith(s.ctx, "--context", "internal"))
	s.must(os.CopyFS(at.EtcDir(), os.DirFS(filepath.Join(at.Node.Dir, "asterisk"))))
	s.edit(at, "ari.conf", "[viewer]", "#include pum-ari.conf\n[viewer]")
	s.edit(at, "extensions.conf", "#include dialplan/trunks.conf", "#include dialplan/trunks.conf\n"+hookInclude)
	s.edit(at, "pjsip.conf", "context=internal", "context=hotdesk")
	s.edit(at, "pjsip/trunks.conf", "context=from-"+at.Peer.Name, "context=hotdesk-peer")
	s.must(asteriskOf(at).Reload(s.ctx))
	s.must(at.StartNode(s.ctx))
}

const hookInclude = "#include pum-hook.conf"

func (s *scene) addUser(p *person) {
	s.Helper()
	s.command(p.home, "user", "add", p.Number, "--name", p.Name, "--pin", p.PIN)
}

func (s *scene) waitLinked() {
	s.Helper()
	s.must(s.branches.Each(s.ctx, office.Branch.WaitReady, office.Branch.WaitTrunk))
}

// Berlin is adopted, and paris has the routing hook. Each has a visitor from the other.
func TestAPeerThatHasOnlyTheHook(t *testing.T) {
	s := openOnAsterisk(t)
	for _, step := range []func(context.Context) error{s.berlin.Init, s.berlin.AdoptWithUsers, s.berlin.StartNode} {
		s.must(step(s.ctx))
	}
	s.edit(s.paris, "pjsip/phones.conf", "aors=2101", "aors=2101\nmailboxes=2101@pum") // as docs/lamps.md has it
	s.hookByHand(s.paris)
	s.waitLinked()
	s.addUser(s.paul)
	s.seats = seating{stage: adopted, away: true}
	s.logIn(s.anna, s.paris.desk(1))
	s.logIn(s.paul, s.berlin.desk(1))

	for _, play := range []func(*scene){
		directLine, ringGroup, queue, busyForACustomer, noAnswerForAColleague,
		messageLamp, transfersBlind, transfersAttended, transfersBlindByKeys, visitorsAreReachedFromBothSites,
	} {
		t.Run(scenario{play: play}.name(), func(t *testing.T) { s.play(t, play) })
	}
}

func visitorsAreReachedFromBothSites(s *scene) {
	for _, visitor := range []*person{s.anna, s.paul} {
		for _, other := range []*person{s.ben, s.rose} {
			s.hangUp(s.connect(other, visitor))
			s.hangUp(s.connect(visitor, other))
		}
	}
	s.hangUp(s.connect(s.anna, s.paul))
	s.hangUp(s.connect(s.paul, s.anna))
}

// One site after the other takes the steps of docs/adopt.md, while people at both call each other without a pause.
func TestFromTheHookToTheTableWithoutAFailedCall(t *testing.T) {
	s := openOnAsterisk(t)
	s.hookByHand(s.berlin)
	s.hookByHand(s.paris)
	s.waitLinked()
	desks := map[*person]*phone{
		s.anna: s.paris.desk(1), s.eve: s.paris.desk(2), s.clara: s.berlin.desk(1), s.paul: s.berlin.desk(2),
	}
	for p, desk := range desks {
		s.addUser(p)
		s.logIn(p, desk)
	}
	// The nodes are upgraded first, under the dialplan that they found.
	s.killNodes()
	s.berlin.Node.Program, s.paris.Node.Program = "", ""
	s.startNodes()

	calls := s.startTraffic([][2]*person{{s.ben, s.clara}, {s.frank, s.anna}, {s.rose, s.paul}, {s.eve, s.gina}})
	calls.goOn()
	for _, at := range s.sites() {
		s.moveToTheTable(at, calls)
	}
	s.killNodes() // which only a table outlives
	calls.goOn()
	t.Logf("%d calls", calls.stop())
}

func (s *scene) moveToTheTable(at *site, calls *traffic) {
	s.must(at.Adopt(s.ctx))
	calls.goOn()

	mark := len(at.Node.Process.Lines())
	s.must(syscall.Kill(at.Node.Process.PID(), syscall.SIGHUP))
	_, err := at.Node.Process.WaitLine(s.ctx, mark, "msg=reloaded")
	s.must(err)
	s.must(testbed.Eventually(s.ctx, func() error {
		if shown := s.command(at, "table", "show"); !strings.Contains(shown, s.anna.Number) {
			return fmt.Errorf("the table of %s has only %s", at.Name, shown)
		}
		return nil
	}))
	calls.goOn()

	s.edit(at, "pjsip.conf", "context=pum-hotdesk", "context=internal")
	s.edit(at, "pjsip/trunks.conf", "context=pum-trunk-hotdesk-peer", "context=from-"+at.Peer.Name)
	s.must(at.Adopt(s.ctx))
	calls.goOn()

	s.edit(at, "extensions.conf", hookInclude, "")
	s.must(at.Adopt(s.ctx))
	calls.goOn()
}

// traffic is pairs of people of whom one calls the other again and again.
type traffic struct {
	*scene
	made    []atomic.Int64 // by each pair
	callers *errgroup.Group
	failed  context.Context
	over    atomic.Bool
}

func (s *scene) startTraffic(pairs [][2]*person) *traffic {
	calls := &traffic{scene: s, made: make([]atomic.Int64, len(pairs))}
	calls.callers, calls.failed = errgroup.WithContext(s.Context())
	for i, pair := range pairs {
		calls.callers.Go(func() error {
			for ; !calls.over.Load(); calls.made[i].Add(1) {
				if err := callOnce(calls.failed, pair[0], pair[1]); err != nil {
					return fmt.Errorf("a call from %s to %s: %w", pair[0].Name, pair[1].Name, err)
				}
			}
			return nil
		})
	}
	return calls
}

func callOnce(ctx context.Context, from, to *person) error {
	ctx, cancel := context.WithTimeout(ctx, *sceneLimit)
	defer cancel()
	shown, err := from.at.Reach(ctx, to.Number, to.at.Phone)
	if err == nil && shown.From != from.party() {
		err = fmt.Errorf("it came from %+v", shown.From)
	}
	time.Sleep(callGap)
	return err
}

// callGap keeps the callers from taking all of the machine.
const callGap = 50 * time.Millisecond

// goOn waits until each pair has made a whole call from now.
func (c *traffic) goOn() {
	c.Helper()
	for i := range c.made {
		wanted := c.made[i].Load() + 2
		waited := testbed.Eventually(c.failed, func() error {
			if c.made[i].Load() < wanted {
				return errors.New("a call is under way")
			}
			return nil
		})
		if waited != nil {
			c.Fatal(c.callers.Wait())
		}
	}
}

func (c *traffic) stop() (calls int64) {
	c.Helper()
	c.over.Store(true)
	c.must(c.callers.Wait())
	for i := range c.made {
		calls += c.made[i].Load()
	}
	return calls
}
