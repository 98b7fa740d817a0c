package display_test

import (
	"context"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const desk = "1101"

// phones is a switch with one registered phone, which can be slow to take a request.
type phones struct {
	pbxtest.Switch
	t *testing.T

	mu        sync.Mutex
	userAgent string // "" while it is unplugged
	stamp     int
	delay     time.Duration // of the next request
	asked     int
	got       []connectors.Push
	lit       map[string]bool
}

func (p *phones) with(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

func (p *phones) register(userAgent string) {
	p.with(func() { p.userAgent, p.stamp = userAgent, p.stamp+1 })
}

func (p *phones) Contacts(_ context.Context, desks []string) (map[string][]connectors.Contact, error) {
	contacts := map[string][]connectors.Contact{}
	p.with(func() {
		p.asked++
		for _, desk := range desks {
			if p.userAgent != "" {
				contacts[desk] = []connectors.Contact{{Desk: desk, UserAgent: p.userAgent, Stamp: fmt.Sprint(p.stamp)}}
			}
		}
	})
	return contacts, nil
}

// Push arrives however late it is, as a request does whose node has stalled or died.
func (p *phones) Push(ctx context.Context, _ connectors.Contact, push connectors.Push) error {
	var delay time.Duration
	p.with(func() { delay, p.delay = p.delay, 0 })
	time.Sleep(delay)
	p.with(func() { p.got = append(p.got, push) })
	return ctx.Err()
}

func (p *phones) ShowLoginKey(_ context.Context, _, value string, lit bool) error {
	p.with(func() { p.lit[value] = lit })
	return nil
}

// take returns the bodies that have come within a time.
func (p *phones) take(within time.Duration) (bodies []string) {
	time.Sleep(within)
	synctest.Wait()
	p.with(func() {
		for _, push := range p.got {
			bodies = append(bodies, push.Body)
		}
		p.got = nil
	})
	return bodies
}

func (p *phones) want(within time.Duration, bodies ...string) {
	p.t.Helper()
	if got := p.take(within); !slices.Equal(got, bodies) {
		p.t.Errorf("the phone got %q, want %q", got, bodies)
	}
}

const atOnce, aRound, longer = 500 * time.Millisecond, 6 * time.Second, time.Minute

var usual = connectors.Screens{Text: "{name} {user}", Messages: []connectors.PhoneMessage{
	{UserAgent: "SNOM", When: connectors.OnLogout, Push: connectors.Push{Body: "wipe {desk}"}},
}}

func (p *phones) attach(n *pbxtest.Node, screens connectors.Screens) connectors.Monitor {
	if err := n.Reconfigure(connectors.Settings{Screens: screens}); err != nil {
		p.t.Fatal(err)
	}
	return n.Attach("phones", p)
}

// withTwoNodes runs a test with a Snom at every desk. The site's own node makes the changes.
func withTwoNodes(t *testing.T, screens connectors.Screens, test func(*pbxtest.Site, *pbxtest.Node, *phones)) {
	pbxtest.Network(t, func(t *testing.T, berlin, _ *pbxtest.Site) {
		p, other := &phones{t: t, userAgent: "snomD785/10.1", lit: map[string]bool{}}, berlin.StartNode()
		p.attach(berlin.Node, screens)
		p.attach(other, screens)
		test(berlin, other, p)
	})
}

func logOut(s *pbxtest.Site, desk string) { pbxtest.Must(s.Roles.ClearDesk(s.T.Context(), desk)) }

func TestEachChangeIsSentOnce(t *testing.T) {
	withTwoNodes(t, usual, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
		s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
		p.want(atOnce, "Anna 1001")
		p.want(longer)
		p.register("snomD785/10.1")
		p.want(aRound, "Anna 1001")
		s.Save(pbxtest.Anna, func(profile *state.Profile) { profile.Name = "Anna Adler" })
		p.want(aRound, "Anna Adler 1001")
		s.LogIn(pbxtest.Ben, desk, qsig.InCall)
		p.want(atOnce, "wipe 1101", "Ben 1002")
		logOut(s, desk)
		p.want(atOnce, "wipe 1101", "")
		p.register("snomD785/10.1")
		p.want(longer)
	})
}

func TestAnUnpluggedPhoneCatchesUp(t *testing.T) {
	withTwoNodes(t, usual, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
		s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
		p.want(atOnce, "Anna 1001")
		p.register("")
		logOut(s, desk)
		p.want(time.Hour)
		p.register("snomD785/10.1")
		p.want(aRound, "wipe 1101", "")
	})
}

func TestOnlyASpareDeskIsVacant(t *testing.T) {
	vacant := connectors.Screens{Text: "{user}", VacantText: "{desk} is free"}
	withTwoNodes(t, vacant, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
		for number, text := range map[string]string{desk: "1101 is free", pbxtest.Ben: ""} {
			s.LogIn(pbxtest.Anna, number, qsig.AllCall)
			p.want(atOnce, "1001")
			logOut(s, number)
			p.want(atOnce, text)
		}
	})
}

func TestASharedDeskNamesAllItsUsers(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, _, paris *pbxtest.Site) {
		p := &phones{t: t, userAgent: "snom370", lit: map[string]bool{}}
		p.attach(paris.Node, usual)
		paris.LogIn(pbxtest.Anna, "2199", qsig.AllCall)
		paris.LogIn(pbxtest.Ben, "2199", qsig.AllCall)
		p.want(atOnce, "Ben 1002, Anna 1001")
	})
}

func TestTheLastTextIsRightWhateverBefallsANode(t *testing.T) {
	for name, delay := range map[string]time.Duration{"slow": 2 * time.Second, "stalled": 30 * time.Second} {
		for _, dies := range []bool{false, true} {
			if dies && name == "stalled" {
				continue // a dead node's request cannot be that late
			}
			t.Run(fmt.Sprintf("%s, dies %t", name, dies), func(t *testing.T) {
				withTwoNodes(t, usual, func(s *pbxtest.Site, other *pbxtest.Node, p *phones) {
					p.with(func() { p.delay = delay })
					s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
					time.Sleep(atOnce)
					ben := roles.Who{User: pbxtest.Ben, PIN: pbxtest.PIN}
					login := roles.Login{Who: ben, Desk: desk, Option: qsig.AllCall}
					pbxtest.Must(other.Roles.Login(s.T.Context(), login))
					if dies {
						s.Stop()
					}
					got := p.take(longer)
					if len(got) < 3 || got[len(got)-1] != "Ben 1002" || !slices.Contains(got, "wipe 1101") {
						t.Errorf("the phone got %q, want a wipe, and Ben last", got)
					}
				})
			})
		}
	}
}

func TestANodeDiesBeforeItSends(t *testing.T) {
	withTwoNodes(t, usual, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
		s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
		s.Stop()
		p.want(aRound, "Anna 1001")
	})
}

func TestOtherMakesCostTheSwitchLittle(t *testing.T) {
	withTwoNodes(t, usual, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
		p.register("Acme 1")
		s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
		p.want(longer)
		p.with(func() {
			if p.asked != 2 {
				t.Errorf("the switch was asked %d times, want once by each node", p.asked)
			}
		})
		p.attach(s.Node, connectors.Screens{Text: "{user}", Messages: []connectors.PhoneMessage{
			{UserAgent: "acme", When: connectors.OnText, Push: connectors.Push{Body: "{name} at {desk}"}},
		}})
		p.want(aRound, "Anna at 1101")
	})
}

func TestANameStaysText(t *testing.T) {
	const name = `Zoë "Z" <b>&amp; O'Neil ]]> {desk} \ %41`
	readers := map[string]func(body string) (name string, err error){
		`application/xml|<a b='{name}'>{text}</a>`: func(body string) (string, error) {
			var a struct {
				B    string `xml:"b,attr"`
				Text string `xml:",chardata"`
			}
			err := xml.Unmarshal([]byte(body), &a)
			return strings.TrimPrefix(a.B+a.Text, name), err
		},
		`application/json|"{name}"`: func(body string) (text string, err error) {
			err = json.Unmarshal([]byte(body), &text)
			return text, err
		},
		`application/x-www-form-urlencoded|{name}`: url.QueryUnescape,
	}
	for template, read := range readers {
		contentType, body, _ := strings.Cut(template, "|")
		screens := connectors.Screens{Text: "{name}", Messages: []connectors.PhoneMessage{
			{UserAgent: "snom", When: connectors.OnText, Push: connectors.Push{ContentType: contentType, Body: body}},
		}}
		withTwoNodes(t, screens, func(s *pbxtest.Site, _ *pbxtest.Node, p *phones) {
			// Another maker's site can send any bytes as a name.
			err := state.Update(s.T.Context(), &s.Store, func(tx *state.Tx) error {
				state.Edit[state.User](tx, pbxtest.Anna).Name = "\x00" + strings.Replace(name, " ", "\r\n\uffff", 1)
				return nil
			})
			if err != nil {
				t.Fatal(err)
			}
			s.LogIn(pbxtest.Anna, desk, qsig.AllCall)
			sent := strings.Join(p.take(atOnce), "")
			if got, err := read(sent); got != name || err != nil {
				t.Errorf("%s reads as %q, %v", sent, got, err)
			}
		})
	}
}

func TestTheLoginKeyIsLitWhileTheDeskIsTaken(t *testing.T) {
	withTwoNodes(t, usual, func(s *pbxtest.Site, other *pbxtest.Node, p *phones) {
		wantLit := func(lit bool) {
			t.Helper()
			synctest.Wait()
			p.with(func() {
				if got, shown := p.lit["*11**1101"]; !shown || got != lit {
					t.Errorf("the keys are %v, want the desk's to be %t", p.lit, lit)
				}
				clear(p.lit)
			})
		}
		s.LogIn(pbxtest.Anna, desk, qsig.InCall)
		wantLit(true)
		monitor := p.attach(other, usual)
		monitor.ActivityWanted("*11**1101")
		wantLit(true)
		logOut(s, desk)
		wantLit(false)
		monitor.Connected(connectors.Survey{})
		wantLit(false)
	})
}
