package redis

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"sync"
	"time"

	goredis "github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// answerTimeout is how long a server may stay silent before it counts as away.
const answerTimeout = 2 * time.Second

// The library would print each failed attempt to connect; the store logs each change of health.
var silenceLibrary = sync.OnceFunc(logging.Disable)

// server says how to talk to a Redis or a Sentinel, wherever it is.
type server struct {
	network        string
	user, password string
	database       int
	tls            *tls.Config
}

// connect returns a client of one server. The library's Sentinel and Cluster
// clients are of no use here: they choose a connection for each command, while
// WAIT speaks only of the writes of its own.
func (s server) connect(address string, onConnect func(context.Context, *goredis.Conn) error) *goredis.Client {
	silenceLibrary()
	return goredis.NewClient(&goredis.Options{
		Network: s.network, Addr: address, TLSConfig: s.tls,
		Username: s.user, Password: s.password, DB: s.database,
		OnConnect: onConnect,
		Protocol:  2, DisableIdentity: true, PoolSize: 16,
		MaintNotificationsConfig: &maintnotifications.Config{Mode: maintnotifications.ModeDisabled},
		// The store resends, once it knows that the server is still the primary.
		MaxRetries: -1, DialerRetries: 1,
		// Without this, a frozen Redis holds a call for the socket's timeout instead of the call's.
		ContextTimeoutEnabled: true,
		DialTimeout:           answerTimeout, WriteTimeout: answerTimeout, ReadTimeout: answerTimeout + replicaTimeout,
	})
}

// refuseReplica guards each new connection: a demoted primary drops its
// clients, and would answer their reads if they came back.
func refuseReplica(ctx context.Context, conn *goredis.Conn) error {
	_, err := replicasOf(conn.Do(ctx, "ROLE"))
	return err
}

// replicasOf reads from an answer to ROLE how many replicas a primary has.
func replicasOf(answer *goredis.Cmd) (int, error) {
	role, err := answer.Slice()
	if err != nil {
		return 0, err
	}
	switch {
	case len(role) == 3 && role[0] == "master":
		replicas, _ := role[2].([]any)
		return len(replicas), nil
	case len(role) > 0 && role[0] == "sentinel":
		return 0, errors.New("it is a Sentinel, which needs a redis+sentinel:// URL")
	case len(role) > 0 && role[0] == "slave":
		return 0, errors.New("it is a replica, not the primary")
	}
	return 0, fmt.Errorf("it gives its role as %v", role)
}
