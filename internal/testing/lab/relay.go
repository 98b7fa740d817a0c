package lab

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
)

// Relay forwards TCP connections on loopback, and can lose them without a
// word, as a firewall does.
type Relay struct {
	Addr string

	listener net.Listener
	mu       sync.Mutex
	conns    []net.Conn
	era      atomic.Int64 // connections of earlier eras are silent
}

// NewRelay starts forwarding to target, a host and port.
func NewRelay(target string) (*Relay, error) {
	listener, err := net.Listen("tcp", address(0))
	if err != nil {
		return nil, err
	}
	r := &Relay{Addr: listener.Addr().String(), listener: listener}
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			r.join(near, target)
		}
	}()
	return r, nil
}

func (r *Relay) join(near net.Conn, target string) {
	far, err := net.Dial("tcp", target)
	if err != nil {
		near.Close()
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns = append(r.conns, near, far)
	era := r.era.Load()
	go r.forward(near, far, era)
	go r.forward(far, near, era)
}

func (r *Relay) forward(to io.WriteCloser, from io.Reader, era int64) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		if r.era.Load() != era {
			return
		}
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			to.Close()
			return
		}
	}
}

// Silence makes the open connections carry nothing more, not even their
// closing. New ones work.
func (r *Relay) Silence() { r.era.Add(1) }

// Close ends the relay and its connections.
func (r *Relay) Close() {
	r.listener.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		conn.Close()
	}
}
