package pri

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"syscall"
)

var errAttaching = errors.New("the shim is attaching")

// An attachment is the shim's connection for one span. Only run's goroutine touches it.
type attachment struct {
	server *Server
	conn   net.Conn
	hello  hello
	peer   Peer
	log    *slog.Logger
	span   *span // while the span is up on this node
}

func (a *attachment) run(ctx context.Context, buffer []byte) {
	// A connection that waited in the backlog may be long dead; it must not displace a live one.
	if (datagram{kind: typeAttach, payload: []byte{protocolVersion}}).writeTo(a.conn) != nil {
		return
	}
	a.server.mu.Lock()
	a.server.spans[a.hello.span], a.server.refusal = spanStatus{conn: a.conn, down: errAttaching}, nil
	a.server.mu.Unlock()

	var err error
	for err == nil {
		var d datagram
		if d, err = readDatagram(a.conn, buffer); err == nil {
			err = a.handle(d)
		}
	}
	if errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET) {
		err = errShimLeft
	}
	a.enter(err)
	if ctx.Err() == nil && !errors.Is(err, net.ErrClosed) {
		a.server.mu.Lock()
		a.server.detaches++
		a.server.mu.Unlock()
		a.log.Warn("link down", "why", err)
	}
}

func (a *attachment) handle(d datagram) error {
	switch {
	case d.kind == typeState && len(d.payload) == 1 && int(d.payload[0]) < len(stateErrors):
		down := stateErrors[d.payload[0]]
		a.enter(down)
		switch {
		case down == nil:
			a.log.Info("link up")
		case errors.Is(down, errNotInterposable):
			a.log.Error("link down", "why", down)
		default:
			a.log.Warn("link down", "why", down)
		}
		return nil
	case a.span == nil || d.kind != typeReceived && d.kind != typeTransmitted:
		return fmt.Errorf("the shim sent an unexpected datagram of type %q", d.kind)
	}
	v := a.span.judge(d.payload, d.kind == typeReceived)
	if sent := d.kind == typeTransmitted; sent && v.instead != nil {
		a.span.tap(v.instead, true)
	} else {
		a.span.tap(d.payload, sent)
	}
	answer := datagram{kind: typePass, sequence: d.sequence, payload: v.instead}
	if v.drop {
		answer.kind = typeDrop
	} else if v.instead != nil {
		answer.kind = typeReplace
	}
	// If this fails, libpri has had the message, and we must not act on it as well.
	err := answer.writeTo(a.conn)
	if err == nil && v.then != nil {
		v.then()
	}
	return err
}

// enter starts afresh, in the state up if down is nil.
func (a *attachment) enter(down error) {
	old := a.span
	a.span = nil
	if down == nil {
		a.span = newSpan(a)
	}
	a.server.mu.Lock()
	if a.server.spans[a.hello.span].conn == a.conn {
		a.server.spans[a.hello.span] = spanStatus{a.conn, a.span, down}
	}
	a.server.mu.Unlock()
	if old != nil {
		if down == nil {
			down = errAttaching
		}
		old.close(down)
	}
}
