package roles_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

var seeds = flag.Uint64("seeds", 12, "how many seeds each simulation runs")

const (
	rounds = 6
	// calm is how long the sites get to agree once the faults have stopped.
	calm = 90 * time.Second
)

// simulation is five sites with two people and a handset each. Wien and Berlin
// reach each other only through Oslo. A round is a burst of random activity
// under faults, and a calm after which the sites must agree.
type simulation struct {
	*network
	seed    uint64
	people  []*person
	devices []*device

	findingsMu sync.Mutex
	findings   []string
	held       int // acknowledged log-ins and locations that were looked for after a calm
}

func newSimulation(n *network, seed uint64) *simulation {
	s := &simulation{network: n, seed: seed}
	n.wien.reach(n.berlin, n.oslo)
	n.berlin.reach(n.wien, n.oslo)
	for i, home := range n.sites {
		d := &device{number: fmt.Sprint(i+1, "200"), random: s.random(100 + i)}
		home.save(d.number, "", func(p *state.Profile) { p.Kind = state.Handset })
		s.devices = append(s.devices, d)
	}
	for i := range 2 * len(n.sites) {
		p := &person{number: fmt.Sprint(i/2+1, "11", i), index: i, random: s.random(200 + i)}
		if i%2 == 0 {
			p.handset = s.devices[i%len(s.devices)].number
		}
		n.owner(p.number).save(p.number, adaPIN, nil)
		s.people = append(s.people, p)
	}
	return s
}

func (s *simulation) random(stream int) *rand.Rand {
	return rand.New(rand.NewPCG(s.seed, uint64(stream)))
}

func (s *simulation) found(format string, args ...any) {
	s.findingsMu.Lock()
	defer s.findingsMu.Unlock()
	s.findings = append(s.findings, fmt.Sprintf(format, args...))
}

func pick[T any](random *rand.Rand, among ...T) T { return among[random.IntN(len(among))] }

func upTo(random *rand.Rand, limit time.Duration) time.Duration {
	return time.Duration(random.Int64N(int64(limit)))
}

// faults loses, delays and repeats messages. Each direction has its own random
// stream, so that goroutines which run at one instant do not change the outcome.
func (s *simulation) faults(round int) fate {
	streams := map[string]*rand.Rand{}
	for i, from := range s.sites {
		for j, to := range s.sites {
			streams[from.name+to.name] = s.random(1000*(round+1) + 10*i + j)
		}
	}
	return func(p packet) []time.Duration {
		random := streams[p.from+p.to]
		delay := upTo(random, 50*time.Millisecond)
		switch luck := random.IntN(100); {
		case luck < 6:
			return nil
		case luck < 12 && s.reorders:
			return []time.Duration{delay, upTo(random, 40*time.Second)}
		case luck < 12:
			return []time.Duration{delay, delay}
		case luck < 16 && s.reorders:
			return []time.Duration{upTo(random, 40*time.Second)}
		case luck < 16:
			return []time.Duration{upTo(random, 2*time.Second)}
		}
		return []time.Duration{delay}
	}
}

// disturb restarts a site, cuts a wire or takes a store away, three times.
func (s *simulation) disturb(random *rand.Rand) {
	for range 3 {
		time.Sleep(upTo(random, 8*time.Second))
		victim, other, outage := pick(random, s.sites...), pick(random, s.sites...), upTo(random, 4*time.Second)
		switch kind := random.IntN(4); {
		case kind == 0 && victim != other:
			s.setCut(victim, other, true)
			time.Sleep(outage)
			s.setCut(victim, other, false)
		case kind == 1:
			victim.store.Fail(errCut)
			time.Sleep(outage)
			victim.store.Fail(nil)
		default:
			victim.crash()
			time.Sleep(outage)
			victim.start()
		}
	}
}

func (s *simulation) round(round int) {
	s.setFate(s.faults(round))
	var actors sync.WaitGroup
	actors.Go(func() { s.disturb(s.random(round)) })
	for _, p := range s.people {
		actors.Go(func() { p.act(s) })
	}
	for _, d := range s.devices {
		actors.Go(func() { d.roam(s) })
	}
	actors.Wait()
	s.setFate(nil)
	time.Sleep(calm)
	s.forget()
}

func (s *simulation) numbers() (numbers []string) {
	for _, d := range s.devices {
		numbers = append(numbers, d.number)
	}
	for _, p := range s.people {
		numbers = append(numbers, p.number)
	}
	return numbers
}

// audit has every site check everyone.
func (s *simulation) audit() {
	for _, number := range s.numbers() {
		for _, site := range s.sites {
			if _, err := site.Check(s.t.Context(), number); err != nil {
				s.found("%s could not check %s: %v", site.name, number, err)
			}
		}
		s.settle()
	}
	time.Sleep(calm)
}

func (s *simulation) checkOneIncomingSession(number, where string, sessions []state.Session) {
	var taken state.Services
	for _, session := range sessions {
		if session.Option.Incoming() && session.Live(time.Now()) {
			if taken&session.Services != 0 {
				s.found("%s has two InCall sessions for one service %s: %q", number, where, s.describe(sessions))
			}
			taken |= session.Services
		}
	}
}

func (s *simulation) checkAgreement() {
	for _, number := range s.numbers() {
		atHome, visited := s.describe(s.owner(number).user(number).Sessions), s.visited(number)
		if !slices.Equal(atHome, s.describe(visited)) {
			s.found("the sites disagree on %s: home has %q, the visited sites %q", number, atHome, s.describe(visited))
		}
		s.checkOneIncomingSession(number, "at the visited sites", visited)
		for _, site := range s.sites {
			for _, notice := range slices.Concat(site.user(number).Notices, site.visit(number).Notices) {
				if notice.Purpose != state.Handover || len(s.visited(notice.Desk)) > 0 { // one may wait for a handset that is off
					s.found("%s still has a notice about %s: %+v", site.name, number, notice)
				}
			}
		}
	}
	for _, site := range s.sites {
		s.checkDesks(site)
	}
}

func (s *simulation) checkDesks(site *site) {
	var indexed, present []string
	for _, desk := range must(state.List[state.Desk](s.t.Context(), &site.store, "", 1000)) {
		for _, user := range desk.Users {
			indexed = append(indexed, user+" at "+desk.Number)
		}
		if len(desk.Users) > 1 {
			s.found("%q share the desk %s", desk.Users, desk.Number)
		}
	}
	for _, p := range s.people {
		for _, session := range site.visit(p.number).Sessions {
			present = append(present, p.number+" at "+session.Desk)
		}
	}
	slices.Sort(indexed)
	slices.Sort(present)
	if !slices.Equal(indexed, slices.Compact(present)) {
		s.found("%s's desks list %q, and its VDB has %q", site.name, indexed, present)
	}
}

// checkPromises calls everyone whose last act was acknowledged, from some site.
func (s *simulation) checkPromises() {
	for i, d := range s.devices {
		if d.promise != "" {
			s.checkCall(s.sites[i], d.number, fmt.Sprintf("%s rings %s for %[2]s", d.promise, d.number))
		}
	}
	for _, p := range s.people {
		if p.promise == "" {
			continue
		}
		at := s.owner(p.promise)
		if p.promise == p.handset {
			locations := s.visited(p.handset)
			if len(locations) == 0 {
				continue
			}
			at = s.owner(locations[0].Site)
			if !slices.ContainsFunc(at.visit(p.number).Sessions, func(session state.Session) bool { return session.Desk == p.handset }) {
				s.found("%s has not followed the handset %s to %s", p.number, p.handset, at.name)
			}
		}
		s.checkCall(pick(p.random, s.sites...), p.number, fmt.Sprintf("%s rings %s for %s", at.name, p.promise, p.number))
	}
}

func (s *simulation) checkCall(from *site, number, want string) {
	s.held++
	if got := from.call(number); got != want {
		s.found("an acknowledged log-in is lost: for %s, %s; want: %s", number, got, want)
	}
}

// simulateOrderedLinks returns what went wrong.
func simulateOrderedLinks(n *network, seed uint64) *simulation {
	s := newSimulation(n, seed)
	for round := 0; round < rounds && len(s.findings) == 0; round++ {
		s.round(round)
		s.checkAgreement()
		s.checkPromises()
	}
	return s
}

func eachSeed(t *testing.T, simulate func(*network, uint64) *simulation) (held int) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			onNetwork(t, func(t *testing.T, n *network) {
				s := simulate(n, seed)
				if held += s.held; len(s.findings) > 0 {
					t.Errorf("%s\n%s", strings.Join(s.findings, "\n"), n.logAbout(s.findings[0], s.numbers()))
				}
			})
		})
	}
	return held
}

// logAbout returns the latest log lines on the users whom a finding names.
func (n *network) logAbout(finding string, numbers []string) string {
	n.mu.Lock()
	defer n.mu.Unlock()
	lines := slices.DeleteFunc(slices.Collect(strings.Lines(n.log.String())), func(line string) bool {
		return !slices.ContainsFunc(numbers, func(number string) bool {
			return strings.Contains(finding, number) && strings.Contains(line, "user="+number)
		})
	})
	return strings.Join(lines[max(0, len(lines)-40):], "")
}

// On links that keep order, as TCP and LAPD do, the sites agree with no audit, and keep what they acknowledged.
func TestSimulationOnOrderedLinks(t *testing.T) {
	if held := eachSeed(t, simulateOrderedLinks); held < int(*seeds)*rounds {
		t.Errorf("only %d acknowledged log-ins were looked for", held)
	}
}

// Where messages overtake each other or come again much later, no APDU has the means to tell. A check mends that.
func TestSimulationWithReorderingAndReplay(t *testing.T) {
	eachSeed(t, func(n *network, seed uint64) *simulation {
		n.reorders = true
		s := newSimulation(n, seed)
		for round := 0; round < rounds && len(s.findings) == 0; round++ {
			s.round(round)
			s.audit()
			s.checkAgreement()
		}
		return s
	})
}
