package console

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	sessionLife = 12 * time.Hour
	// maxSessions holds for each token, so that readers cannot push out an administrator.
	maxSessions = 100
	keyHeader   = "X-Console-Key"
)

// A session needs two secrets with each request. The id is in a cookie that
// no script can read. The key is in storage that no other origin can read or
// have sent: browsers give cookies to every port of a host, and count them all as one site.
type session struct {
	id, key string
	admin   bool
	life    context.Context
	end     context.CancelFunc
}

// sessions live in memory, so a restart, which is also how a token is replaced, ends them.
type sessions struct {
	mu     sync.Mutex
	byRole map[bool][]*session // oldest first
}

func (all *sessions) begin(admin bool) *session {
	s := &session{id: rand.Text(), key: rand.Text(), admin: admin}
	s.life, s.end = context.WithTimeout(context.Background(), sessionLife)
	all.mu.Lock()
	defer all.mu.Unlock()
	if all.byRole == nil {
		all.byRole = map[bool][]*session{}
	}
	live := slices.DeleteFunc(all.byRole[admin], func(old *session) bool { return old.life.Err() != nil })
	if len(live) >= maxSessions {
		live[0].end()
		live = live[1:]
	}
	all.byRole[admin] = append(live, s)
	return s
}

// of returns the live session that a request proves, or nil.
func (all *sessions) of(r *http.Request) *session {
	sent, err := r.Cookie(cookie(r, "").Name)
	if err != nil {
		return nil
	}
	proof := []byte(sent.Value + " " + r.Header.Get(keyHeader))
	all.mu.Lock()
	defer all.mu.Unlock()
	for _, ofRole := range all.byRole {
		for _, s := range ofRole {
			if subtle.ConstantTimeCompare(proof, []byte(s.id+" "+s.key)) == 1 && s.life.Err() == nil {
				return s
			}
		}
	}
	return nil
}

// cookie is named for the port, so that the consoles of several nodes on one host keep apart.
func cookie(r *http.Request, id string) *http.Cookie {
	_, port, _ := net.SplitHostPort(r.Host) // none for the scheme's own
	return &http.Cookie{
		Name: "pum_console" + port, Value: id, HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	}
}
