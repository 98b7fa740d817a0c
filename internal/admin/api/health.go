package api

import (
	"context"
	"fmt"
	"net/http"
)

// The states of a node.
const (
	Ready    = "ready"    // every part is up
	Degraded = "degraded" // it serves, though a peer or one of several switches is down
	Unready  = "unready"  // it should get no work
)

// Health says whether a node can work, and why not.
type Health struct {
	Status string `json:"status" enum:"ready,degraded,unready"`
	Parts  []Part `json:"parts"`
}

// Part is something on which a node depends.
type Part struct {
	Kind string `json:"kind" doc:"store, peer, switch or plugin; node while it drains, table while a switch's table is behind or cleared, and data while a restore is unfinished"`
	Name string `json:"name"`
	Up   bool   `json:"up"`
	Why  string `json:"why,omitempty"`
}

// Status describes the node that answers.
type Status struct {
	Site    string `json:"site"`
	Number  string `json:"number"`
	Version string `json:"version"`
	Health
}

// Peer is another site, and the state of the link that leads to it.
type Peer struct {
	Name      string   `json:"name"`
	Number    string   `json:"number"`
	Numbers   []string `json:"numbers"`
	Addresses []string `json:"addresses,omitempty"`
	Via       string   `json:"via,omitempty"`
	Up        bool     `json:"up"`
	Why       string   `json:"why,omitempty"`
}

func (s *Server) addHealth() {
	s.Mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	s.Mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		health, status := s.Health(r.Context()), http.StatusOK
		if health.Status == Unready {
			status = http.StatusServiceUnavailable
		}
		writeJSON(w, status, "application/json", health)
	})
	handle(s, operation("GET /v1/status", "get-status", "Describe this node and its parts"), s.status)
	handle(s, operation("GET /v1/peers", "list-peers", "List the other sites and their links"), s.peers)
}

func (s *Server) status(ctx context.Context, _ *struct{}) (Status, error) {
	site := s.Config().Site
	return Status{Site: site.Name, Number: site.Number, Version: s.Version, Health: s.Health(ctx)}, nil
}

func (s *Server) peers(ctx context.Context, _ *struct{}) (Page[Peer], error) {
	links := map[string]Part{}
	for _, part := range s.Health(ctx).Parts {
		if part.Kind == "peer" {
			links[part.Name] = part
		}
	}
	list, c := Page[Peer]{Items: []Peer{}}, s.Config()
	for _, peer := range c.Peers {
		link := links[c.Neighbour(peer).Name]
		list.Items = append(list.Items, Peer{
			Name: peer.Name, Number: peer.Number, Numbers: peer.Numbers, Addresses: peer.Addresses, Via: peer.Via,
			Up: link.Up, Why: link.Why,
		})
	}
	return list, nil
}
