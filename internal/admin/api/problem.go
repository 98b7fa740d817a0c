package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Problem is the answer to a request that failed (RFC 9457).
type Problem struct {
	huma.ErrorModel
	// Code is the standards' name for the error, if a site refused.
	Code string `json:"code,omitempty"`
	// Summary comes with an import that failed.
	Summary *ImportSummary `json:"summary,omitempty"`
}

// Error gives the detail, and each particular on a line of its own.
func (p *Problem) Error() string {
	lines := []string{p.Detail}
	for _, particular := range p.Errors {
		lines = append(lines, "  "+strings.TrimPrefix(strings.TrimPrefix(particular.Location, "body.")+": "+particular.Message, ": "))
	}
	return strings.Join(lines, "\n")
}

func problem(status int, format string, args ...any) *Problem {
	return &Problem{ErrorModel: huma.ErrorModel{Status: status, Title: http.StatusText(status), Detail: fmt.Sprintf(format, args...)}}
}

var statusOfCode = map[qsig.ErrorCode]int{
	qsig.ErrInvalidServedUserNumber: http.StatusNotFound,
	qsig.ErrLocationNotKnown:        http.StatusNotFound,
	qsig.ErrUserNotRegistered:       http.StatusNotFound,
	qsig.ErrFailedAuthentication:    http.StatusForbidden,
	qsig.ErrNotAuthorized:           http.StatusForbidden,
	qsig.ErrUserNotSubscribed:       http.StatusForbidden,
	qsig.ErrNotSubscribedToOption:   http.StatusForbidden,
	qsig.ErrBasicServiceNotProvided: http.StatusForbidden,
	qsig.ErrHostingAddrInvalid:      http.StatusUnprocessableEntity,
	qsig.ErrTemporarilyUnavailable:  http.StatusServiceUnavailable,
	qsig.ErrUnspecified:             http.StatusBadGateway,
}

// problemOf gives an error its HTTP status. One that is nobody's refusal is the store's failure.
func problemOf(err error) *Problem {
	if p, ok := errors.AsType[*Problem](err); ok {
		return p
	}
	p := problem(statusOf(err), "%s", strings.TrimPrefix(err.Error(), roles.ErrInvalid.Error()+": "))
	if code, ok := errors.AsType[qsig.ErrorCode](err); ok {
		p.Code = code.Error()
	}
	return p
}

func statusOf(err error) int {
	code, refused := errors.AsType[qsig.ErrorCode](err)
	_, rejected := errors.AsType[qsig.Problem](err)
	switch {
	case errors.Is(err, roles.ErrInvalid):
		return http.StatusUnprocessableEntity
	case refused && statusOfCode[code] != 0:
		return statusOfCode[code]
	case refused, errors.Is(err, roles.ErrExists):
		return http.StatusConflict
	case rejected:
		return http.StatusBadGateway
	case errors.Is(err, roles.ErrNoAnswer):
		return http.StatusGatewayTimeout
	}
	return http.StatusServiceUnavailable
}

func (s *Server) refusal(ctx context.Context, op huma.Operation, err error) *Problem {
	p := problemOf(err)
	s.logRefusal(ctx, op.Method+" "+op.Path, p)
	return p
}

// logRefusal says who was refused what, and why. A look-up that finds nothing is no news.
func (s *Server) logRefusal(ctx context.Context, route string, p *Problem) {
	level := slog.LevelInfo
	if p.Status >= http.StatusInternalServerError {
		level = slog.LevelWarn
	} else if strings.HasPrefix(route, http.MethodGet) {
		level = slog.LevelDebug
	}
	caller, _ := callerOf(ctx)
	s.Log.Log(ctx, level, "refused a request", "route", route, "from", caller.From, "why", p.Detail)
}

// documentProblems adds to huma's model of an error what a [Problem] has beyond it.
func documentProblems(schemas huma.Registry) {
	properties := schemas.Map()["ErrorModel"].Properties
	properties["code"] = &huma.Schema{Type: huma.TypeString, Description: "The standards' name for the error, if a site refused"}
	properties["summary"] = schemas.Schema(reflect.TypeFor[ImportSummary](), true, "")
}

func (s *Server) refuseRoute(w http.ResponseWriter, r *http.Request) {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete} {
		if _, pattern := s.Mux.Handler(&http.Request{Method: method, URL: r.URL}); strings.Contains(pattern, "/v1/") {
			allowed = append(allowed, method)
		}
	}
	if len(allowed) == 0 {
		writeProblem(w, problem(http.StatusNotFound, "there is no such route: /v1/openapi.json lists them"))
		return
	}
	w.Header().Set("Allow", strings.Join(allowed, ", "))
	writeProblem(w, problem(http.StatusMethodNotAllowed, "this route takes %s", strings.Join(allowed, ", ")))
}

func writeProblem(w http.ResponseWriter, p *Problem) {
	writeJSON(w, p.Status, "application/problem+json", p)
}

func writeJSON(w http.ResponseWriter, status int, mediaType string, value any) {
	w.Header().Set("Content-Type", mediaType)
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value) // fails only if the caller has gone
}

// hideValues keeps huma from quoting a request back, since it may hold a PIN.
func hideValues(_ huma.Context, _ string, value any) (any, error) {
	if model, ok := value.(*huma.ErrorModel); ok {
		for _, particular := range model.Errors {
			if particular != nil {
				particular.Value = nil
			}
		}
		if model.Status == http.StatusRequestEntityTooLarge {
			model.Detail = fmt.Sprintf("the body is over %d MiB", maxBody>>20)
		}
	}
	return value, nil
}

func checkNumber(number string) error {
	if err := roles.CheckNumber(number); err != nil {
		return problem(http.StatusUnprocessableEntity, "%v", err)
	}
	return nil
}
