package redislab

import (
	"bytes"
	"io"
	"net"
	"sync/atomic"
	"testing"
)

// Proxy stands before a server and loses replies, which Redis cannot be made to do.
type Proxy struct {
	Address string

	toLose atomic.Int64
	lost   atomic.Int64
}

// StartProxy relays connections to address until the test ends.
func StartProxy(t testing.TB, address string) *Proxy {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	p := &Proxy{Address: listener.Addr().String()}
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
		_, _ = client.Write(reply[:n]) // a client that is gone ends the other direction
	}
}

type commitSpotter struct{ seen atomic.Bool }

func (c *commitSpotter) Write(request []byte) (int, error) {
	if bytes.Contains(request, []byte("\r\nEVALSHA\r\n")) {
		c.seen.Store(true)
	}
	return len(request), nil
}
