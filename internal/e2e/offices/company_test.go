package offices

import (
	"context"
	"io/fs"
	"os"
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// officeSize is how many people, and how many spare desks, each office has.
const officeSize = 7

// A company is two offices, with their phones and people.
type company struct {
	branches      office.Branches
	berlin, paris *site
	seats         seating

	// These are of berlin. The scenarios are about Anna, whom Ben calls. She is in the ring group and the paging group
	// with Clara, and in the queue with David, whose phone is named by its MAC address. Eve may not call out.
	anna, ben, clara, david, eve *person
	frank, gina                  *person // they lend their phones
	paul, rose                   *person // of paris
}

type site struct {
	office.Branch
	phones   map[string]*phone // by endpoint
	original map[string]string // the switch's files before adopt
}

type phone struct {
	*lab.Phone
	site     *site
	expected int // how many of its rings a scenario has waited for
}

type person struct {
	office.Person
	home     *site
	own, at  *phone
	loggedIn bool
}

func (p *person) party() lab.Party { return lab.Party{Number: p.Number, Name: p.Name} }

func (s *site) desk(n int) *phone { return s.phones[s.Desk(n)] }
func (s *site) lobby() *phone     { return s.phones[s.Lobby()] }
func (s *site) carrier() *phone   { return s.phones[office.Carrier] }
func (s *site) monitor() *phone   { return s.desk(officeSize) }

func (s *site) person(n int) *person {
	own := s.phones[s.Person(n).Endpoint]
	return &person{Person: s.Person(n), home: s, own: own, at: own}
}

func openCompany(t *testing.T, berlin, paris office.Kind) *company {
	c := &company{}
	s := c.newScene(t, setUpLimit)
	dir, err := os.MkdirTemp("", "pum-") // a socket's path must be short
	s.must(err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	c.branches, err = office.Open(s.ctx, berlin, paris, office.Config{Dir: dir, Size: officeSize})
	s.must(err)
	t.Cleanup(c.branches.Stop)
	c.berlin, c.paris = s.plugInAll(c.branches[0]), s.plugInAll(c.branches[1])
	for i, p := range []**person{&c.anna, &c.ben, &c.clara, &c.david, &c.eve, &c.frank, &c.gina} {
		*p = c.berlin.person(i + 1)
	}
	c.paul, c.rose = c.paris.person(1), c.paris.person(2)
	return c
}

func (s *scene) plugInAll(branch office.Branch) *site {
	at := &site{Branch: branch, phones: map[string]*phone{}}
	endpoints := append(branch.Desks(), branch.Lobby(), office.Carrier)
	for _, p := range branch.People() {
		endpoints = append(endpoints, p.Endpoint)
	}
	for _, endpoint := range endpoints {
		plugged, err := branch.PlugIn(s.ctx, endpoint)
		s.must(err)
		s.Cleanup(plugged.Close)
		at.phones[endpoint] = &phone{Phone: plugged, site: at}
	}
	return at
}

func (c *company) sites() []*site { return []*site{c.berlin, c.paris} }

// staff are those who take part in the scenarios in berlin.
func (c *company) staff() []*person { return []*person{c.anna, c.ben, c.clara, c.david, c.eve} }

// neighbour is a colleague in the room where Anna sits.
func (c *company) neighbour() *person {
	if c.seats.away {
		return c.paul
	}
	return c.ben
}

func (s *scene) command(at *site, args ...string) string {
	s.Helper()
	output, err := at.Node.Command(s.ctx, args...)
	s.must(err)
	return output
}

func (s *scene) logIn(p *person, at *phone) {
	s.Helper()
	s.command(at.site, "login", p.Number, s.numberOf(at), "--pin", p.PIN)
	p.at, p.loggedIn = at, true
}

func (s *scene) logOut(p *person) {
	s.Helper()
	from := p.at.site
	p.at, p.loggedIn = p.own, false
	s.command(from, "logout", p.Number, "--pin", p.PIN)
}

func (s *scene) logAllOut() {
	s.Helper()
	for _, p := range append(s.staff(), s.frank, s.gina, s.paul, s.rose) {
		if p.loggedIn {
			s.logOut(p)
		}
	}
}

// numberOf returns a phone's own number.
func (s *scene) numberOf(p *phone) string {
	people := p.site.People()
	if i := slices.IndexFunc(people, func(owner office.Person) bool { return owner.Endpoint == p.User }); i >= 0 {
		return people[i].Number
	}
	return p.User
}

// configuration reads all of a switch's files.
func (s *scene) configuration(at *site) map[string]string {
	s.Helper()
	files, dir := map[string]string{}, os.DirFS(at.EtcDir())
	s.must(fs.WalkDir(dir, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := fs.ReadFile(dir, path)
		files[path] = string(text)
		return err
	}))
	return files
}

func (c *company) waitIdle(ctx context.Context) error {
	return c.branches.Each(ctx, office.Branch.WaitIdle)
}
