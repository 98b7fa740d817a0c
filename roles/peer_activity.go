package roles

import (
	"maps"
	"slices"
	"sync"
)

// Activity is what a user is doing at a phone. A later one outranks an earlier.
type Activity uint8

// The activities, with their values on the wire.
const (
	Idle Activity = iota
	Busy
	Ringing
)

// activities is what a node knows of users' calls. None of it is stored: each node sees all its site's phones, and
// has a connection of its own to each peer. So what a dead node or link has said goes with it.
type activities struct {
	mu        sync.Mutex
	here      map[string]Activity            // by user; the idle are left out
	elsewhere map[string]map[string]Activity // the same, by peer
	readers   map[*activityReader]bool
}

// An activityReader is a peer's node that is to be told of each change.
type activityReader struct {
	unsent map[string]bool
	wake   chan struct{}
}

// SetActivity says what a user of any site is doing at this site's phones, for the peers that watch. It does not block.
func (s *Site) SetActivity(user string, activity Activity) {
	a := &s.activities
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.here[user] == activity {
		return
	}
	a.here = withActivity(a.here, user, activity)
	for reader := range a.readers {
		reader.note(user)
	}
}

// ActivityElsewhere returns what a user is doing at other sites, as far as [Site.WatchPeers] has heard.
func (s *Site) ActivityElsewhere(user string) (highest Activity) {
	a := &s.activities
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, users := range a.elsewhere {
		highest = max(highest, users[user])
	}
	return highest
}

// ActiveElsewhere lists the users who are ringing or busy at other sites.
func (s *Site) ActiveElsewhere() (active []string) {
	a := &s.activities
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, users := range a.elsewhere {
		active = slices.AppendSeq(active, maps.Keys(users))
	}
	return active
}

func withActivity(users map[string]Activity, user string, activity Activity) map[string]Activity {
	switch {
	case activity == Idle:
		delete(users, user)
	case users == nil:
		users = map[string]Activity{user: activity}
	default:
		users[user] = activity
	}
	return users
}

func (r *activityReader) note(user string) {
	r.unsent[user] = true
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// addReader returns one that has yet to be told of everybody who is not idle.
func (a *activities) addReader() *activityReader {
	a.mu.Lock()
	defer a.mu.Unlock()
	reader := &activityReader{unsent: map[string]bool{}, wake: make(chan struct{}, 1)}
	for user := range a.here {
		reader.note(user)
	}
	if a.readers == nil {
		a.readers = map[*activityReader]bool{}
	}
	a.readers[reader] = true
	return reader
}

func (a *activities) removeReader(reader *activityReader) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.readers, reader)
}

// take returns up to limit changes that a reader has yet to be told.
func (a *activities) take(reader *activityReader, limit int) map[string]Activity {
	a.mu.Lock()
	defer a.mu.Unlock()
	changes := map[string]Activity{}
	for user := range reader.unsent {
		if len(changes) == limit {
			reader.note(user)
			break
		}
		changes[user] = a.here[user]
		delete(reader.unsent, user)
	}
	return changes
}

func (a *activities) hear(peer, user string, activity Activity) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.elsewhere == nil {
		a.elsewhere = map[string]map[string]Activity{}
	}
	a.elsewhere[peer] = withActivity(a.elsewhere[peer], user, activity)
}

// forget drops all that a peer has said, and returns the users whom it was about.
func (a *activities) forget(peer string) []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	users := slices.Collect(maps.Keys(a.elsewhere[peer]))
	delete(a.elsewhere, peer)
	return users
}
