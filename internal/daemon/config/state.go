package config

import (
	"crypto/tls"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/state/redis"
)

// The files that a node keeps in state.dir.
const (
	StoreFile      = "state.db"
	KeyFile        = "secret.key"
	AdminTokenFile = "admin.token"
	ReadTokenFile  = "read.token"
	// URLFile tells commands where the API is, when the system chose its port.
	URLFile = "api.url"
)

// Path returns the path of one of the node's files.
func (s State) Path(file string) string { return filepath.Join(s.Dir, file) }

// Read returns the one line that such a file holds.
func (s State) Read(file string) (string, error) {
	text, err := readText(s.Path(file))
	line := strings.TrimSpace(string(text))
	if err == nil && line == "" {
		return "", fmt.Errorf("%s is empty", s.Path(file))
	}
	return line, err
}

// RedisTLS returns the authorities that vouch for Redis, or nil for the system's.
func (s State) RedisTLS() (*tls.Config, error) {
	if s.RedisCAFile == "" {
		return nil, nil
	}
	roots, err := pki.ReadPool(s.RedisCAFile)
	return &tls.Config{RootCAs: roots}, err
}

var passwordInURL = regexp.MustCompile(`://[^/@]*:[^/@]+@|[?&]\w*password=`)

func (r *reader) checkState() {
	s := r.config.State
	r.require(s.Dir != "", "state.dir", "must name a directory")
	if s.Redis == "" {
		// A node that was meant to share its state must not quietly keep its own.
		unused := s.RedisPassword + s.RedisPasswordFile + s.RedisPasswordEnv + s.RedisCAFile
		r.require(unused == "" && s.RedisReplicas == 0, "state.redis", "is missing, though other keys are about Redis")
		return
	}
	err := redis.CheckURL(s.Redis)
	r.require(err == nil, "state.redis", "%v", err)
	if passwordInURL.MatchString(s.Redis) {
		r.holdsSecret(r.config.File)
	}
	r.require(s.RedisReplicas >= 0, "state.redis_replicas", "cannot be negative")
	r.require(s.RedisCAFile == "" || strings.HasPrefix(s.Redis, "rediss"), "state.redis_ca_file", "needs a URL that starts with rediss")
	if r.forNode {
		_, err := s.RedisTLS()
		r.require(err == nil, "state.redis_ca_file", "%v", err)
	}
}
