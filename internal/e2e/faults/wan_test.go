package faults

import (
	"net"
	"sync"
	"testing"
)

// wan carries the links between the sites. While it is locked it holds back every
// byte, as TCP does behind a broken route, and delivers them late after that.
type wan struct{ open sync.RWMutex }

func (w *wan) await() {
	w.open.RLock()
	defer w.open.RUnlock()
}

// carry returns an address that leads to target.
func (w *wan) carry(t *testing.T, target string) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Error(err)
		return ""
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			go w.join(near, target)
		}
	}()
	return listener.Addr().String()
}

func (w *wan) join(near net.Conn, target string) {
	w.await()
	far, err := net.Dial("tcp", target)
	if err != nil {
		near.Close()
		return
	}
	go w.forward(near, far)
	w.forward(far, near)
}

func (w *wan) forward(to, from net.Conn) {
	defer to.Close()
	for buffer := make([]byte, 32<<10); ; {
		n, err := from.Read(buffer)
		w.await()
		if _, writeErr := to.Write(buffer[:n]); err != nil || writeErr != nil {
			return
		}
	}
}
