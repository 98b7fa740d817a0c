package redislab

import (
	"fmt"
	"net"
	"slices"
	"strings"
	"testing"
)

// downAfter is how many milliseconds of silence start a fail-over, as in examples/redis.
const downAfter = "2000"

// Group is a primary with two replicas, and whatever replaces it when it fails.
type Group struct {
	// URL is the group's, as the Redis store takes it.
	URL string
	// Servers are the three that hold the data. The first starts as the primary.
	Servers []*Server
	// Witnesses are the three Sentinels, or a Cluster's two further primaries, which only vote.
	Witnesses []*Server

	t       testing.TB
	cluster bool
}

func addresses(servers []*Server) string {
	var list []string
	for _, server := range servers {
		list = append(list, server.Address)
	}
	return strings.Join(list, ",")
}

// StartSentinels runs a primary, two replicas and three Sentinels, and returns
// when they are ready for a fail-over. config goes to all six.
func StartSentinels(t testing.TB, config ...string) *Group {
	t.Helper()
	g := &Group{t: t, Servers: []*Server{StartServer(t, config...)}}
	primary := strings.Replace(g.Servers[0].Address, ":", " ", 1)
	for range 2 {
		g.Servers = append(g.Servers, StartServer(t, append([]string{"replicaof " + primary}, config...)...))
	}
	g.Settle() // a Sentinel asks for replicas at once, and then only every ten seconds
	for range 3 {
		g.Witnesses = append(g.Witnesses, StartSentinel(t, append([]string{
			"sentinel monitor pum " + primary + " 2", "sentinel down-after-milliseconds pum " + downAfter,
			"sentinel failover-timeout pum 5000", "sentinel parallel-syncs pum 2",
		}, config...)...))
	}
	g.URL = "redis+sentinel://" + addresses(g.Witnesses) + "/pum"
	g.Settle()
	return g
}

// StartCluster runs a Cluster of three primaries. The one that serves the
// slot of key has two replicas. config goes to all five.
func StartCluster(t testing.TB, key string, config ...string) *Group {
	t.Helper()
	g := &Group{t: t, cluster: true}
	var nodes []*Server
	for i := range 5 {
		nodes = append(nodes, StartServer(t, append([]string{"cluster-enabled yes", "cluster-port {bus}", "cluster-node-timeout " + downAfter, "repl-ping-replica-period 1"}, config...)...))
		nodes[i].Do("CLUSTER", "SET-CONFIG-EPOCH", i+1)
	}
	g.Servers, g.Witnesses = nodes[:3], nodes[3:]
	const slots = 16384
	own := nodes[0].Do("CLUSTER", "KEYSLOT", key).(int64) * 3 / slots
	for i, primary := range []*Server{nodes[0], nodes[3], nodes[4]} {
		third := (own + int64(i)) % 3
		primary.Do("CLUSTER", "ADDSLOTSRANGE", (third*slots+2)/3, ((third+1)*slots+2)/3-1)
	}
	for i, node := range nodes {
		for _, other := range nodes[:i] {
			host, port, _ := net.SplitHostPort(other.Address)
			node.Do("CLUSTER", "MEET", host, port, other.busPort)
		}
	}
	id := nodes[0].Do("CLUSTER", "MYID")
	for _, replica := range g.Servers[1:] {
		Await(t, "a replica knows its primary", func() bool { return replica.says("CLUSTER", "REPLICATE", id) == "OK" })
	}
	g.URL = "redis+cluster://" + addresses([]*Server{nodes[3], nodes[4], nodes[0]})
	g.Settle()
	return g
}

// Primary waits until one of the servers is a primary that a replica follows.
func (g *Group) Primary() (primary *Server) {
	g.t.Helper()
	Await(g.t, "there is a primary", func() bool {
		for _, primary = range g.Servers {
			if info := primary.says("INFO", "replication"); strings.Contains(info, "role:master") && strings.Contains(info, "state=online") {
				return true
			}
		}
		return false
	})
	return primary
}

// Settle waits until the group can take another fail-over. All its processes must be running.
func (g *Group) Settle() {
	g.t.Helper()
	Await(g.t, "the group has settled", func() bool {
		primary := g.Primary()
		if strings.Count(primary.says("INFO", "replication"), "state=online") != 2 {
			return false
		}
		if g.cluster {
			return !slices.ContainsFunc(slices.Concat(g.Servers, g.Witnesses), func(node *Server) bool {
				nodes := node.says("CLUSTER", "NODES")
				return strings.Count(nodes, "slave") != 2 || strings.Contains(nodes, "fail") || !strings.Contains(node.says("CLUSTER", "INFO"), "cluster_state:ok")
			})
		}
		return !slices.ContainsFunc(g.Witnesses, func(sentinel *Server) bool {
			want := fmt.Sprintf("status=ok,address=%s,slaves=2,sentinels=3", primary.Address)
			return !strings.Contains(sentinel.says("INFO", "sentinel"), want) || strings.Count(sentinel.says("SENTINEL", "REPLICAS", "pum"), "master-link-status ok") != 2
		})
	})
}
