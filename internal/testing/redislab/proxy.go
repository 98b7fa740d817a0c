package redislab

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"
)

// Proxy stands before a server and loses replies, which Redis cannot be made to do.
type Proxy struct {
	Address string

	renames *strings.Replacer // of what the server says
	toLose  atomic.Int64
	lost    atomic.Int64
}

// StartProxy relays connections to address until the test ends.
func StartProxy(t testing.TB, address string) *Proxy {
	t.Helper()
	return startProxy(t, address, strings.NewReplacer())
}

// Proxied returns a URL by which clients reach a group with Sentinels only
// through proxies, and those before its servers. The Sentinels name the proxies.
func (g *Group) Proxied() (url string, proxies []*Proxy) {
	g.t.Helper()
	port := func(address string) string { // as Redis sends a string
		_, port, _ := net.SplitHostPort(address)
		return fmt.Sprintf("$%d\r\n%s\r\n", len(port), port)
	}
	var renames, sentinels []string
	for _, server := range g.Servers {
		proxy := StartProxy(g.t, server.Address)
		proxies, renames = append(proxies, proxy), append(renames, port(server.Address), port(proxy.Address))
	}
	for _, sentinel := range g.Witnesses {
		sentinels = append(sentinels, startProxy(g.t, sentinel.Address, strings.NewReplacer(renames...)).Address)
	}
	return "redis+sentinel://" + strings.Join(sentinels, ",") + "/pum", proxies
}

func startProxy(t testing.TB, address string, renames *strings.Replacer) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	p := &Proxy{Address: listener.Addr().String(), renames: renames}
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go p.relay(client, address)
		}
	}()
	return p
}

// LoseReplies lets Redis run the next count batches of commits, and cuts the
// connection in place of each reply.
func (p *Proxy) LoseReplies(count int) { p.toLose.Store(int64(count)) }

// Lost returns how many replies have been lost.
func (p *Proxy) Lost() int { return int(p.lost.Load()) }

func (p *Proxy) relay(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	var commits commitSpotter
	go func() {
		defer server.Close()
		_, _ = io.Copy(server, io.TeeReader(client, &commits))
	}()
	for reply := make([]byte, 1<<16); ; {
		n, err := server.Read(reply)
		if err != nil {
			return
		}
		if commits.seen.Swap(false) && p.toLose.Add(-1) >= 0 {
			p.lost.Add(1)
			return
		}
		_, _ = io.WriteString(client, p.renames.Replace(string(reply[:n]))) // a client that is gone ends the other direction
	}
}

type commitSpotter struct{ seen atomic.Bool }

func (c *commitSpotter) Write(request []byte) (int, error) {
	if bytes.Contains(request, []byte("\r\nEVALSHA\r\n")) {
		c.seen.Store(true)
	}
	return len(request), nil
}
