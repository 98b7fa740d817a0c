package api

import (
	"context"
	"crypto/subtle"
	"net/http"
	"strings"
)

// Caller is who made a request.
type Caller struct {
	Admin bool
	From  string // the remote address
}

type callerKey struct{}

// WithCaller marks a request as authenticated, for a handler that has a log-in
// of its own and passes requests on to the server.
func WithCaller(ctx context.Context, caller Caller) context.Context {
	return context.WithValue(ctx, callerKey{}, caller)
}

func callerOf(ctx context.Context) (Caller, bool) {
	caller, known := ctx.Value(callerKey{}).(Caller)
	return caller, known
}

// Authenticate returns the caller who has token, if it is one of the node's.
func (s *Server) Authenticate(token, from string) (Caller, bool) {
	matches := func(known string) bool {
		return known != "" && subtle.ConstantTimeCompare([]byte(token), []byte(known)) == 1
	}
	admin := matches(s.AdminToken)
	return Caller{Admin: admin, From: from}, admin || matches(s.ReadToken)
}

// admit checks a request's credentials, and answers it if they do not suffice.
func (s *Server) admit(w http.ResponseWriter, r *http.Request) (*http.Request, bool) {
	caller, known := callerOf(r.Context())
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); !known && strings.EqualFold(scheme, "Bearer") {
		caller, known = s.Authenticate(strings.TrimSpace(token), r.RemoteAddr)
	}
	var refusal *Problem
	switch {
	case !known:
		w.Header().Set("WWW-Authenticate", `Bearer realm="pum-sidecar"`)
		refusal = problem(http.StatusUnauthorized, `the token is missing or wrong: send "Authorization: Bearer TOKEN", with admin.token or read.token from the node's state directory`)
	case !caller.Admin && needsAdmin(r):
		refusal = problem(http.StatusForbidden, "this needs the admin token, not the read-only one")
	default:
		return r.WithContext(WithCaller(r.Context(), caller)), true
	}
	s.Log.Warn("refused a request", "route", r.Method+" "+r.URL.Path, "from", r.RemoteAddr, "why", refusal.Detail)
	writeProblem(w, refusal)
	return r, false
}

// needsAdmin is true for whatever changes something, and for a backup, which holds the sealed PINs.
func needsAdmin(r *http.Request) bool {
	return r.Method != http.MethodGet && r.Method != http.MethodHead || r.URL.Path == "/v1/backup"
}
