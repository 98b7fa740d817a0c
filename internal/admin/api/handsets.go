package api

import (
	"context"
	"net/http"

	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Handset names a wireless terminal of any site.
type Handset struct {
	Number        string  `json:"number,omitempty"`
	AlternativeID string  `json:"alternative_id,omitempty" doc:"In place of the number"`
	Previous      string  `json:"previous,omitempty" doc:"The number of the site that it was at, which is asked first to translate alternative_id"`
	Service       Service `json:"service,omitempty"`
}

// Restrictions is what a handset's home tells a visited site about it.
type Restrictions struct {
	AlternativeID string `json:"alternative_id,omitempty"`
	Class         *int   `json:"restriction_class,omitempty"`
}

// withHandset checks the request of a handset procedure.
func withHandset[Out any](procedure func(context.Context, roles.Handset) (Out, error)) func(context.Context, *body[Handset]) (Out, error) {
	return func(ctx context.Context, in *body[Handset]) (out Out, err error) {
		h := in.Body
		if (h.Number == "") == (h.AlternativeID == "") {
			return out, problem(http.StatusUnprocessableEntity, "give either number or alternative_id")
		}
		return procedure(ctx, roles.Handset{Number: h.Number, AlternativeID: h.AlternativeID, Previous: h.Previous, Service: services[h.Service]})
	}
}

func (s *Server) addHandsets() {
	handle(s, operation("GET /v1/handsets", "list-handsets", "List this site's own handsets"), func(ctx context.Context, in *Paging) (Page[User], error) {
		return s.listUsers(ctx, &userQuery{Paging: *in, Kind: string(state.Handset)})
	})
	handle(s, operation("POST /v1/handsets/attach", "attach-handset", "Register a handset's location at this site"), withHandset(s.attach))
	handle(s, operation("POST /v1/handsets/detach", "detach-handset", "Say that a handset has left this site"), withHandset(s.detach))
	handle(s, operation("POST /v1/handsets/restrictions", "fetch-restrictions", "Fetch a handset's restrictions from its home"), withHandset(s.restrictions))
}

func (s *Server) attach(ctx context.Context, handset roles.Handset) (Location, error) {
	number, err := s.Site.Attach(ctx, handset)
	return Location{User: number, Site: s.Config().Site.Name}, err
}

func (s *Server) detach(ctx context.Context, handset roles.Handset) (Outcome, error) {
	return outcomeOf(s.Site.Detach(ctx, handset))
}

func (s *Server) restrictions(ctx context.Context, handset roles.Handset) (Restrictions, error) {
	got, err := s.Site.FetchRestrictions(ctx, handset)
	return Restrictions{AlternativeID: got.AlternativeID, Class: got.Class}, err
}
