// Package console serves the web console: static files, a log-in of its own,
// and the API for those who have logged in.
package console

import (
	"context"
	"embed"
	"encoding/json"
	"io/fs"
	"net/http"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
)

//go:embed assets
var embedded embed.FS

// policy allows the console's own files and nothing else, and no way to turn text into markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

const maxLoginSize = 4 << 10

type console struct {
	api      *api.Server
	sessions sessions
}

// Mount adds the console to a server, at / and under /console/.
func Mount(server *api.Server) {
	c := &console{api: server}
	assets, _ := fs.Sub(embedded, "assets") // fails only for a malformed name
	files := http.FileServerFS(assets)
	routes := http.NewServeMux()
	routes.Handle("GET /{$}", files)
	routes.Handle("GET /console/assets/{file}", http.StripPrefix("/console/assets", files))
	routes.HandleFunc("POST /console/session", c.logIn)
	routes.HandleFunc("GET /console/session", c.admitted(c.describe))
	routes.HandleFunc("DELETE /console/session", c.admitted(c.logOut))
	routes.HandleFunc("/console/v1/", c.admitted(c.forward))

	protected := http.NewCrossOriginProtection().Handler(routes)
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		w.Header().Set("Cross-Origin-Resource-Policy", "same-origin")
		protected.ServeHTTP(w, r)
	})
	server.Mux.Handle("GET /{$}", handler)
	server.Mux.Handle("/console/", handler)
}

// identity is what a page knows of its session.
type identity struct {
	Site  string `json:"site"`
	Admin bool   `json:"admin"`
	Key   string `json:"key,omitempty"` // given only at the log-in
}

func (c *console) logIn(w http.ResponseWriter, r *http.Request) {
	var login struct{ Token string }
	if json.NewDecoder(http.MaxBytesReader(w, r.Body, maxLoginSize)).Decode(&login) != nil {
		refuse(w, http.StatusBadRequest, "that is no token")
		return
	}
	caller, known := c.api.Authenticate(login.Token, r.RemoteAddr)
	if !known {
		c.api.Log.Warn("refused a log-in to the console", "from", r.RemoteAddr, "why", "the token is wrong")
		refuse(w, http.StatusUnauthorized, "that is not one of this node's tokens")
		return
	}
	s := c.sessions.begin(caller.Admin)
	c.api.Log.Info("logged in to the console", "from", r.RemoteAddr, "admin", s.admin)
	http.SetCookie(w, cookie(r, s.id))
	answer(w, http.StatusOK, identity{Site: c.api.Config().Site.Name, Admin: s.admin, Key: s.key})
}

func (c *console) admitted(serve func(http.ResponseWriter, *http.Request, *session)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if s := c.sessions.of(r); s != nil {
			serve(w, r, s)
		} else {
			refuse(w, http.StatusUnauthorized, "log in first")
		}
	}
}

func (c *console) describe(w http.ResponseWriter, _ *http.Request, s *session) {
	answer(w, http.StatusOK, identity{Site: c.api.Config().Site.Name, Admin: s.admin})
}

func (c *console) logOut(w http.ResponseWriter, r *http.Request, s *session) {
	s.end()
	gone := cookie(r, "")
	gone.MaxAge = -1
	http.SetCookie(w, gone)
	w.WriteHeader(http.StatusNoContent)
}

// forward lets the API decide what the session may do. A stream ends with the session.
func (c *console) forward(w http.ResponseWriter, r *http.Request, s *session) {
	ctx, cancel := context.WithCancel(api.WithCaller(r.Context(), api.Caller{Admin: s.admin, From: r.RemoteAddr}))
	defer cancel()
	defer context.AfterFunc(s.life, cancel)()
	http.StripPrefix("/console", c.api).ServeHTTP(w, r.WithContext(ctx))
}

func refuse(w http.ResponseWriter, status int, why string) {
	answer(w, status, map[string]any{"status": status, "detail": why})
}

func answer(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // fails only if the caller has gone
}
