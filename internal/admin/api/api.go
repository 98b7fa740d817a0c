// Package api is a node's HTTP interface, and the client that commands use.
//
// Each file holds the routes of one subject, and is named in [subjects].
package api

import (
	"context"
	"log/slog"
	"net/http"
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/table"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// subjects add their routes to a server.
var subjects = []func(*Server){
	(*Server).addHealth,
	(*Server).addUsers,
	(*Server).addLists,
	(*Server).addSessions,
	(*Server).addCrowds,
	(*Server).addGuesses,
	(*Server).addProcedures,
	(*Server).addHandsets,
	(*Server).addDirectory,
	(*Server).addExplain,
	(*Server).addEvents,
	(*Server).addBackup,
	(*Server).addHistory,
	(*Server).addWhereabouts,
	(*Server).addNodes,
	(*Server).addTrace,
}

const (
	maxBody = 1 << 20
	// requestTimeout is above the longest of the standards' timers that a procedure can wait for.
	requestTimeout = 90 * time.Second
)

// Node is what the API serves.
type Node struct {
	Site    *roles.Site
	Store   state.Store
	Desks   *pbx.Service
	Log     *slog.Logger
	Version string
	// Config returns the configuration in force.
	Config func() *config.Config
	// Health asks each part of the node how it is.
	Health func(context.Context) Health
	// Events is the source of the live stream.
	Events *Events
	// BackupSite returns what is backed up and restored.
	BackupSite func() backup.Site
	// Nodes lists the site's nodes, this one first.
	Nodes func(context.Context) []NodeStatus
	// Trace holds the recent signalling.
	Trace *trace.Ring
	// Tables, if set, reads the switches' tables.
	Tables *table.Keeper
	// AdminToken allows everything, and ReadToken what changes nothing.
	AdminToken, ReadToken string
}

// Server is the handler of a node's HTTP port.
type Server struct {
	Node
	// Mux takes further handlers. Those under /v1/ are reached only with credentials.
	Mux  *http.ServeMux
	huma huma.API
	bulk sync.Mutex
}

// New returns a server with all its routes.
func New(node Node) *Server {
	settings := huma.DefaultConfig("pum-sidecar", node.Version)
	settings.Info.Description = "Users, sessions and mobility procedures of one site."
	settings.OpenAPIPath, settings.DocsPath, settings.SchemasPath = "/v1/openapi", "", ""
	settings.CreateHooks = nil // they would add a $schema link to every answer
	settings.RejectUnknownQueryParameters = true
	settings.Transformers = []huma.Transformer{hideValues}
	settings.Formats = map[string]huma.Format{
		"application/json": huma.DefaultJSONFormat, "json": huma.DefaultJSONFormat,
	}
	settings.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer"}}
	settings.Security = []map[string][]string{{"token": {}}}

	s := &Server{Node: node, Mux: http.NewServeMux()}
	s.huma = humago.New(s.Mux, settings)
	for _, add := range subjects {
		add(s)
	}
	documentProblems(settings.Components.Schemas)
	return s
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
	if r.URL.Path == "/v1" || strings.HasPrefix(r.URL.Path, "/v1/") {
		var admitted bool
		if r, admitted = s.admit(w, r); !admitted {
			return
		}
		if _, pattern := s.Mux.Handler(r); !strings.Contains(pattern, "/v1/") {
			s.refuseRoute(w, r)
			return
		}
	}
	// curl -d calls JSON a form, unless it is told otherwise.
	if r.Header.Get("Content-Type") == "application/x-www-form-urlencoded" && strings.HasPrefix(r.URL.Path, "/v1/") {
		r.Header.Set("Content-Type", "application/json")
	}
	s.Mux.ServeHTTP(w, r)
}

// operation describes a route such as "GET /v1/users".
func operation(route, id, summary string) huma.Operation {
	method, path, _ := strings.Cut(route, " ")
	return huma.Operation{
		Method: method, Path: path, OperationID: id, Summary: summary,
		Tags:         []string{strings.Split(path, "/")[2]},
		MaxBodyBytes: maxBody,
	}
}

// body is how huma takes a request's JSON, and gives an answer's.
type body[T any] struct{ Body T }

type byNumber struct {
	Number string `path:"number" maxLength:"21"`
}

// handle adds a route that answers with JSON. The handler may return any error: see [problemOf].
func handle[In, Out any](s *Server, op huma.Operation, handler func(context.Context, *In) (Out, error)) {
	huma.Register(s.huma, op, func(ctx context.Context, in *In) (*body[Out], error) {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		out, err := handler(ctx, in)
		if err != nil {
			return nil, s.refusal(ctx, op, err)
		}
		return &body[Out]{out}, nil
	})
}

// handleEmpty adds a route that answers 204.
func handleEmpty[In any](s *Server, op huma.Operation, handler func(context.Context, *In) error) {
	huma.Register(s.huma, op, func(ctx context.Context, in *In) (*struct{}, error) {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		if err := handler(ctx, in); err != nil {
			return nil, s.refusal(ctx, op, err)
		}
		return nil, nil
	})
}

// handleStream adds a route whose handler reads and writes for itself, since
// its body is too large to hold or never ends. In documents and checks its parameters.
func handleStream[In any](s *Server, op huma.Operation, handler func(http.ResponseWriter, *http.Request, *In) error) {
	op.BodyReadTimeout = -1
	huma.Register(s.huma, op, func(_ context.Context, in *In) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(ctx huma.Context) {
			r, w := humago.Unwrap(ctx)
			if err := handler(w, r, in); err != nil {
				writeProblem(w, s.refusal(r.Context(), op, err))
			}
		}}, nil
	})
}

// jsonResponse documents the answer of a route that writes for itself.
func jsonResponse[T any](s *Server) map[string]*huma.Response {
	schema := s.huma.OpenAPI().Components.Schemas.Schema(reflect.TypeFor[T](), true, "")
	return map[string]*huma.Response{"200": {Description: "OK", Content: map[string]*huma.MediaType{"application/json": {Schema: schema}}}}
}

// content documents a body that is not JSON.
func content(mediaType string) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaType: {Schema: &huma.Schema{Type: "string", Format: "binary"}}}
}
