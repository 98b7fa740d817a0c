package switches

import (
	"maps"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// afterCall is how long a desk still counts as in its call. A call that it has transferred enters the dialplan
// about when the desk hangs up, and must find the user's rights.
const afterCall = 2 * time.Second

// CallLog remembers when a switch's desks last had calls. It is safe for concurrent use.
type CallLog struct {
	mu      sync.Mutex
	watched time.Time            // since when no call can have been missed; zero while none is seen
	began   map[string]time.Time // when each desk was last known to be idle
	talked  map[string]time.Time // when each desk's last call ended that it made or answered
	recent  map[string]time.Time // began, for those of these calls that ended less than afterCall ago
}

// Watch starts afresh, as when the switch has connected. It takes no desk for idle unless it sees them.
func (l *CallLog) Watch(seesDesks bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.watched, l.began, l.talked, l.recent = time.Time{}, nil, nil, nil
	if seesDesks {
		l.watched = time.Now()
	}
}

// Note takes what a desk was doing until now.
func (l *CallLog) Note(desk string, was connectors.Activity) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if was == connectors.Busy { // a phone that rings unanswered is no sign of its user
		l.talked, l.recent = put(l.talked, desk, time.Now()), put(l.recent, desk, l.began[desk])
	}
	if was == connectors.Idle {
		l.began = put(l.began, desk, time.Now())
	}
}

func put(times map[string]time.Time, desk string, at time.Time) map[string]time.Time {
	if times == nil {
		times = map[string]time.Time{}
	}
	times[desk] = at
	return times
}

// look adds to calls the active desks and those that have just talked. It reports whether the switch is being watched.
func (l *CallLog) look(connected bool, active []string, calls map[string]time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !connected { // so a call that has ended since holds no session
		if !l.watched.IsZero() {
			l.watched = time.Now()
		}
		return false
	}
	for _, desk := range active {
		calls[desk] = l.began[desk]
	}
	maps.DeleteFunc(l.recent, func(desk string, _ time.Time) bool { return time.Since(l.talked[desk]) >= afterCall })
	maps.Copy(calls, l.recent)
	return !l.watched.IsZero()
}

func (l *CallLog) quietSince(desk string) time.Time {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.watched.IsZero() {
		return time.Now()
	}
	return later(l.watched, l.talked[desk])
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Calls is for [roles.Site.WatchCalls]. connected tells whether the node is in touch with a switch now.
func (s *Set) Calls(connected func(name string) bool) roles.Calls {
	all := s.All()
	calls := roles.Calls{Sight: roles.Watched, Desks: map[string]time.Time{}}
	if len(all) == 0 {
		calls.Sight = roles.NoSwitches
	}
	for _, sw := range all {
		if !sw.Calls.look(connected(sw.Name), sw.Activities.Desks(), calls.Desks) {
			calls.Sight = roles.Lost
		}
	}
	calls.QuietSince = func(desk string) (since time.Time) {
		for _, sw := range all {
			if sw.Activities.Get(desk) == connectors.Busy {
				return time.Now()
			}
			since = later(since, sw.Calls.quietSince(desk))
		}
		return since
	}
	return calls
}
