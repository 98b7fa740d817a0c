package roles

import (
	"cmp"
	"context"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Restrictions is what a handset's home tells a visited site about it.
type Restrictions struct {
	AlternativeID string
	Class         *int // the route restriction class
}

// FetchRestrictions asks a handset's home for its restrictions, and keeps them
// in the VDB if the handset is here (ISO/IEC 15429 7.5.1).
func (s *Site) FetchRestrictions(ctx context.Context, handset Handset) (Restrictions, error) {
	number, err := s.resolve(ctx, handset.who().id(), handset.Previous)
	if err != nil {
		return Restrictions{}, err
	}
	arg := qsig.TerminalArg{User: qsig.UserID{Number: toWire(number)}, Service: handset.Service}
	result, _, err := invoke(ctx, s, destination{number: number}, qsig.GetRRCInf, arg)
	if err != nil {
		return Restrictions{}, err
	}
	return Restrictions{result.AlternativeID, result.RestrictionClass}, s.update(ctx, func(c *change) error {
		visit := c.visit(number)
		visit.AlternativeID, visit.RestrictionClass = cmp.Or(result.AlternativeID, visit.AlternativeID), result.RestrictionClass
		return nil
	})
}

// onRestrictionRequest is the Home PINX's part (ISO/IEC 15429 7.5.2).
func (s *Site) onRestrictionRequest(ctx context.Context, req *request, arg qsig.TerminalArg) (qsig.GetRRCInfRes, error) {
	handset, err := s.ownHandset(ctx, req, arg.User)
	if err != nil {
		return qsig.GetRRCInfRes{}, err
	}
	return qsig.GetRRCInfRes{AlternativeID: handset.AlternativeID, RestrictionClass: handset.RestrictionClass}, nil
}

func (s *Site) ownHandset(ctx context.Context, req *request, id qsig.UserID) (handset *state.User, err error) {
	if req.user, err = s.knownAs(ctx, req.plan, id); err != nil {
		return nil, unknownIsNotAvailable(err)
	}
	if handset, err = state.Get[state.User](ctx, s.store, req.user); err == nil && handset.Kind != state.Handset {
		err = refuse(qsig.ErrNotAvailable, "there is no handset %s", req.user)
	}
	return handset, err
}
