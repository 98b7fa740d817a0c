// Package pluginhost runs a site's plugins, and joins them to the procedures.
// Whatever a plugin does or says, a call goes on and nobody gets in unchecked.
package pluginhost

import (
	"iter"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/roles"
)

// Host asks a node's plugins, in their order. Its zero value has none.
type Host struct {
	current atomic.Pointer[lineUp]
}

type lineUp struct {
	plugins   []*Plugin
	emergency roles.Patterns
}

// Use replaces the plugins, and the numbers to which none may forward a call. The caller runs them.
func (h *Host) Use(plugins []*Plugin, emergency roles.Patterns) {
	h.current.Store(&lineUp{plugins, emergency})
}

func (h *Host) lineUp() lineUp {
	if current := h.current.Load(); current != nil {
		return *current
	}
	return lineUp{}
}

func (h *Host) serving(service string) iter.Seq[*Plugin] {
	return func(yield func(*Plugin) bool) {
		for _, p := range h.lineUp().plugins {
			if p.serves(service) && !yield(p) {
				return
			}
		}
	}
}

// Status returns the health of each plugin.
func (h *Host) Status() []Status {
	all := []Status{}
	for _, p := range h.lineUp().plugins {
		all = append(all, p.Status())
	}
	return all
}
