package roles

import (
	"cmp"
	"context"
	"errors"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxAlternativeID is in octets (ISO/IEC 17876 table 1).
const maxAlternativeID = 20

func checkAlternativeID(id string) error {
	if id == "" || len(id) > maxAlternativeID {
		return invalid("an alternative identifier has 1 to %d bytes, and this one has %d", maxAlternativeID, len(id))
	}
	return nil
}

// knownAs returns a user's number from what this site knows by itself.
func (s *Site) knownAs(ctx context.Context, p *plan, id qsig.UserID) (string, error) {
	if id.AlternativeID == "" {
		return p.fromWire(id.Number), nil
	}
	alias, err := state.Get[state.Alias](ctx, s.store, id.AlternativeID)
	if err != nil {
		return "", err
	}
	// ISO/IEC 15429 6.5.7.2, note 9: both the directory and the VDB are searched.
	if alias.User != "" {
		return alias.User, nil
	}
	// The outside directory goes before the VDB, since a badge may have changed hands.
	number, err := s.hooks.translate(ctx, p, id.AlternativeID)
	if number = cmp.Or(number, alias.Visitor); number != "" {
		return number, nil
	}
	if err != nil {
		return "", err
	}
	return "", refuse(qsig.ErrInvalidServedUserNumber, "nobody has the identifier %q", id.AlternativeID)
}

// onDirectoryEnquiry is the part of the Directory PINX, and of a previous
// Visitor PINX (ISO/IEC 17876 6.8.2, ISO/IEC 15429 6.5.7, 6.5.8).
func (s *Site) onDirectoryEnquiry(ctx context.Context, req *request, arg qsig.PisnEnquiryArg) (qsig.PisnEnquiryRes, error) {
	number, err := s.knownAs(ctx, req.plan, qsig.UserID{AlternativeID: arg.AlternativeID})
	return qsig.PisnEnquiryRes{User: qsig.UserID{Number: toWire(number)}}, err
}

// Translate returns the number that an alternative identifier stands for. If
// this site does not know, it asks the PINX with the number first, if that is
// given, and then the directory (ISO/IEC 17876 6.8.1, ISO/IEC 15429 6.5.2, 6.5.3).
func (s *Site) Translate(ctx context.Context, alternativeID, first string) (string, error) {
	if err := checkAlternativeID(alternativeID); err != nil {
		return "", err
	}
	p := s.plan.Load()
	number, err := s.knownAs(ctx, p, qsig.UserID{AlternativeID: alternativeID})
	if !errors.Is(err, qsig.ErrInvalidServedUserNumber) {
		return number, err
	}
	if first != "" {
		if number, err := s.askDirectories(ctx, alternativeID, []string{first}); err == nil {
			return number, nil
		}
	}
	if p.Directory != "" {
		return s.askDirectories(ctx, alternativeID, []string{p.Directory})
	}
	var peers []string
	for _, peer := range p.sites[1:] {
		peers = append(peers, peer.Number)
	}
	return s.askDirectories(ctx, alternativeID, peers)
}

// askDirectories asks all at once, so that one which is down delays no log-in.
func (s *Site) askDirectories(ctx context.Context, alternativeID string, directories []string) (string, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	type reply struct {
		number qsig.PartyNumber
		err    error
	}
	replies := make(chan reply, len(directories))
	for _, directory := range directories {
		go func() {
			result, _, err := invoke(ctx, s, destination{number: directory}, qsig.PisnEnquiry, qsig.PisnEnquiryArg{AlternativeID: alternativeID})
			replies <- reply{result.User.Number, err}
		}()
	}
	failure := refuse(qsig.ErrInvalidServedUserNumber, "nobody has the identifier %q", alternativeID)
	for range directories {
		switch got := <-replies; {
		case got.number.Digits != "":
			return s.plan.Load().fromWire(got.number), nil
		case !final(got.err):
			failure = got.err
		}
	}
	return "", failure
}

func (s *Site) resolve(ctx context.Context, id qsig.UserID, first string) (string, error) {
	if id.AlternativeID != "" {
		return s.Translate(ctx, id.AlternativeID, first)
	}
	number := s.plan.Load().fromWire(id.Number)
	if err := CheckNumber(number); err != nil {
		return "", invalid("the user: %w", err)
	}
	return number, nil
}

// SetDirectoryEntry lets this site's directory translate an identifier into
// the number of another site's user. An empty number removes the entry. The
// site's own users get theirs through their profiles.
func (s *Site) SetDirectoryEntry(ctx context.Context, alternativeID, number string) error {
	if err := checkAlternativeID(alternativeID); err != nil {
		return err
	}
	return s.update(ctx, func(c *change) error {
		alias := c.alias(alternativeID)
		switch {
		case c.plan.ours(number) || c.plan.ours(alias.User):
			return invalid("the identifiers of this site's own users are set in their profiles")
		case number == "" && alias.User == "":
			return refuse(qsig.ErrInvalidServedUserNumber, "the directory has no entry %q", alternativeID)
		case number != "" && (CheckNumber(number) != nil || c.plan.owner(number) == nil):
			return invalid("%q is no peer's number", number)
		}
		alias.User = number
		return nil
	})
}
