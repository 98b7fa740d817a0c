package roles

import "github.com/pum-sidecar/pum-sidecar/internal/index"

// WatchDesks makes every later change to a desk's users, or to their messages,
// set the desk's [state.Desk.Stale] in the same write. Clearing it is then the
// watcher's duty. changed is called after this node's writes, and must not block.
func (s *Site) WatchDesks(changed func(desk string)) { s.watchDesk.Store(&changed) }

// WatchNumbers makes every later change to where a number's calls go, or to who
// a phone is, store a [state.Outdated] for the user and their desks in the same
// write. Removing it is then the watcher's duty. changed is called after each such
// write of this node, before the method that made it returns, and must not block.
func (s *Site) WatchNumbers(changed func(numbers ...string)) { s.watchNumbers.Store(&changed) }

// watchers are those that were set when an update began. Either may be nil.
type watchers struct {
	desk    *func(desk string)
	numbers *func(numbers ...string)
}

func (s *Site) watchers() watchers { return watchers{s.watchDesk.Load(), s.watchNumbers.Load()} }

func (w watchers) watched() index.Watched {
	return index.Watched{Desks: w.desk != nil, Numbers: w.numbers != nil}
}

func (w watchers) tell(marked index.Marked) {
	if len(marked.Numbers) > 0 {
		(*w.numbers)(marked.Numbers...)
	}
	for _, desk := range marked.Desks {
		(*w.desk)(desk)
	}
}
