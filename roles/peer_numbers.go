package roles

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// SpecialNumbers are those of a site that the sites which its users visit must know.
type SpecialNumbers struct {
	// Emergency numbers are never sent home, or placed by home.
	Emergency Patterns
	// Personal codes, such as the one for a user's own voicemail, mean something only at their home.
	Personal Patterns
}

// text is the form in which they travel and are stored, as in "110,112;*97".
func (n SpecialNumbers) text() string {
	if len(n.Emergency)+len(n.Personal) == 0 {
		return ""
	}
	return strings.ReplaceAll(n.Emergency.String()+";"+n.Personal.String(), " ", "")
}

// parseSpecialNumbers passes over any further list, and any pattern that it cannot read, as a later release may send.
func parseSpecialNumbers(text string) SpecialNumbers {
	var lists [2]Patterns
	for i, list := range strings.Split(text+";", ";")[:len(lists)] {
		for item := range strings.SplitSeq(list, ",") {
			parsed, _ := ParsePatterns(item)
			lists[i] = append(lists[i], parsed...)
		}
	}
	return SpecialNumbers{Emergency: lists[0], Personal: lists[1]}
}

func digestOf(text string) string {
	if text == "" {
		return ""
	}
	return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(text)))
}

func (p *plan) digest() string { return digestOf(p.Special.text()) }

// pageSize lets a page fit one Facility information element. A shorter page is the last.
const pageSize = 120

// onPage answers a peer that asks for this site's special numbers.
func (p *plan) onPage(page int) qsig.PumInterrogRes {
	text := p.Special.text()
	text = text[min(len(text), page*pageSize):]
	return siteAnswer(extensions{textExtension(pageID, text[:min(len(text), pageSize)])}.
		withText(digestID, p.digest())...)
}

// ErrNotUnderstood means that a peer is another maker's PINX, or a release that lacks an extension.
var ErrNotUnderstood = errors.New("the peer does not know this extension")

// AskSpecialNumbers asks a peer for its special numbers. It changes nothing at either site.
func (s *Site) AskSpecialNumbers(ctx context.Context, peer string) (SpecialNumbers, error) {
	p := s.plan.Load()
	site := p.named(peer)
	if site == nil || site == p.self {
		return SpecialNumbers{}, invalid("there is no peer %q", peer)
	}
	text, err := s.fetchPages(ctx, site)
	return parseSpecialNumbers(text), err
}

func (s *Site) fetchPages(ctx context.Context, peer *Peer) (text string, err error) {
	for page := range maxShort + 1 {
		question := siteQuestion(peer, integerExtension(pageID, page))
		result, _, err := invoke(ctx, s, destination{number: peer.Number}, qsig.PumInterrog, question)
		answer := extensionsOfAnswer(result)
		switch {
		case !final(err):
			return "", err
		case !answer.has(pageID):
			return "", ErrNotUnderstood
		}
		text += answer.text(pageID)
		if len(answer.text(pageID)) == pageSize {
			continue
		}
		if digestOf(text) != answer.text(digestID) {
			return "", fmt.Errorf("the special numbers of %s changed while they were being read", peer.Name)
		}
		return text, nil
	}
	return "", fmt.Errorf("%s has more special numbers than can be sent", peer.Name)
}

// learntSetting keeps what the peers have said, since a visitor's emergency call must not depend on a link.
const learntSetting = "peers-numbers"

// learnt holds, by a peer's number, what it last said.
type learnt map[string]learntNumbers

type learntNumbers struct {
	Text string `json:"text"`
	// Lapsed means that the peer has refused the extensions since, as after a downgrade.
	Lapsed bool `json:"lapsed,omitempty"`
}

// learntIn takes a damaged record for an empty one: the peers say it all again.
func learntIn(setting *state.Setting) learnt {
	all := learnt{}
	_ = json.Unmarshal(setting.Value, &all)
	return all
}

func (c *change) learnt() learnt { return learntIn(state.Edit[state.Setting](c.tx, learntSetting)) }

// understands reports whether a peer knows the extensions.
func (l learnt) understands(peer *Peer) bool {
	return l[peer.Number].Text != "" && !l[peer.Number].Lapsed
}

func (l learnt) personal(peer *Peer) Patterns {
	if !l.understands(peer) {
		return nil
	}
	return parseSpecialNumbers(l[peer.Number].Text).Personal
}

// emergency returns the emergency numbers of all peers.
func (l learnt) emergency(p *plan) (all Patterns) {
	for _, peer := range p.sites[1:] {
		all = append(append(all, peer.Emergency...), parseSpecialNumbers(l[peer.Number].Text).Emergency...)
	}
	return all
}

// learn fetches a peer's special numbers, unless those in the store have the digest that it has just given.
func (s *Site) learn(ctx context.Context, peer *Peer, digest string) error {
	setting, err := state.Get[state.Setting](ctx, s.store, learntSetting)
	if err != nil {
		return err
	}
	if known := learntIn(setting)[peer.Number]; digestOf(known.Text) == digest && !known.Lapsed {
		return nil
	}
	text, err := s.fetchPages(ctx, peer)
	if err != nil {
		return err
	}
	return s.editLearnt(ctx, peer, func(known *learntNumbers) { *known = learntNumbers{Text: text} })
}

// editLearnt has the switches' tables follow, in the entry of this site's own number.
func (s *Site) editLearnt(ctx context.Context, peer *Peer, edit func(*learntNumbers)) error {
	return s.update(ctx, func(c *change) (err error) {
		all := c.learnt()
		known := all[peer.Number]
		edit(&known)
		if known == all[peer.Number] {
			return nil
		}
		all[peer.Number] = known
		c.index.Outdate(c.plan.self.Number)
		state.Edit[state.Setting](c.tx, learntSetting).Value, err = json.Marshal(all)
		return err
	})
}

// learnFromHome makes sure that a visitor's very first call finds their home's special numbers in the table.
// A failure costs no log-in: [Site.WatchPeers] tries again.
func (s *Site) learnFromHome(ctx context.Context, p *plan, user string, result qsig.PumRegistrRes) {
	home, digest := p.owner(user), extensionsIn(result.Extensions).text(digestID)
	if home == nil || home == p.self || digest == "" {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, holdLimit)
	defer cancel()
	if err := s.learn(ctx, home, digest); err != nil {
		s.log.Warn("could not learn a site's emergency numbers and personal codes", "peer", home.Name, "why", err)
	}
	s.hooks.settle(ctx, p.self.Number)
}
