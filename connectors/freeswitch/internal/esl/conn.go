// Package esl is a client of FreeSWITCH's inbound event socket.
package esl

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"
)

const (
	greetingTime = 5 * time.Second
	probeEvery   = time.Second
	// maxSilence is counted in probes, not in time, so that a process that was
	// itself stopped does not blame the switch.
	maxSilence = 8
)

// Why a connection could not be made, or has ended.
var (
	ErrPassword = errors.New("FreeSWITCH refused the password: it must be the one in event_socket.conf.xml")
	ErrACL      = errors.New("FreeSWITCH refused this node's address: allow it in the list that apply-inbound-acl names in event_socket.conf.xml")
	ErrSilent   = errors.New("FreeSWITCH has stopped answering")
	ErrHungUp   = errors.New("FreeSWITCH closed the connection")
)

// Refusal is a reply that starts with -ERR or -USAGE.
type Refusal string

func (r Refusal) Error() string { return "FreeSWITCH answered " + string(r) }

var errControl = errors.New("a command must not hold line breaks or other control characters")

// Conn is an authenticated connection. It is safe for concurrent use.
type Conn struct {
	socket  net.Conn
	onEvent func(Event)
	open    context.Context
	end     context.CancelCauseFunc
	silence atomic.Int32

	writing chan struct{} // held from queueing for a reply until the command is written
	mu      sync.Mutex
	waiting []chan<- frame // replies come in the order of the commands
}

// Dial connects and logs in. onEvent is called for each event in turn; it must
// not block, nor wait for a reply on this connection.
func Dial(ctx context.Context, address, password string, onEvent func(Event)) (*Conn, error) {
	socket, err := (&net.Dialer{Timeout: greetingTime}).DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return start(ctx, socket, password, onEvent)
}

func start(ctx context.Context, socket net.Conn, password string, onEvent func(Event)) (*Conn, error) {
	greeted := make(chan frame, 1)
	c := &Conn{socket: socket, onEvent: onEvent, writing: make(chan struct{}, 1), waiting: []chan<- frame{greeted}}
	c.open, c.end = context.WithCancelCause(context.Background())
	context.AfterFunc(c.open, func() { socket.Close() })
	go func() { c.end(c.read()) }()

	ctx, cancel := context.WithTimeoutCause(ctx, greetingTime, ErrSilent)
	defer cancel()
	_, err := c.await(ctx, greeted)
	if err == nil {
		_, err = c.command(ctx, "auth "+password)
	}
	if _, refused := errors.AsType[Refusal](err); refused {
		err = ErrPassword
	}
	if err != nil {
		c.Close()
		return nil, err
	}
	go c.probe()
	return c, nil
}

// Close ends the connection.
func (c *Conn) Close() { c.end(net.ErrClosed) }

// Done is closed once the connection has ended.
func (c *Conn) Done() <-chan struct{} { return c.open.Done() }

// Err says why the connection has ended.
func (c *Conn) Err() error { return context.Cause(c.open) }

// Subscribe asks for events, in JSON. Names after CUSTOM are its subclasses.
func (c *Conn) Subscribe(ctx context.Context, names ...string) error {
	_, err := c.command(ctx, "event json "+strings.Join(names, " "))
	return err
}

// API runs a command and returns its output. Until it ends, FreeSWITCH sends
// nothing else on this connection.
func (c *Conn) API(ctx context.Context, command string) (string, error) {
	output, err := c.command(ctx, "api "+command)
	if errors.Is(err, Refusal("-ERR no reply")) { // how empty output is sent
		return "", nil
	}
	return output, err
}

// SendEvent fires an event. Each header is "Name: value".
func (c *Conn) SendEvent(ctx context.Context, name string, headers ...string) error {
	_, err := c.command(ctx, append([]string{"sendevent " + name}, headers...)...)
	return err
}

// SendEventWithBody is SendEvent with a body, which may be any text.
func (c *Conn) SendEventWithBody(ctx context.Context, name, body string, headers ...string) error {
	lines := append([]string{"sendevent " + name, fmt.Sprint("content-length: ", len(body))}, headers...)
	_, err := c.commandWithBody(ctx, lines, body)
	return err
}

func (c *Conn) command(ctx context.Context, lines ...string) (string, error) {
	return c.commandWithBody(ctx, lines, "")
}

func (c *Conn) commandWithBody(ctx context.Context, lines []string, body string) (string, error) {
	for _, line := range lines {
		if line == "" || strings.ContainsFunc(line, unicode.IsControl) {
			return "", errControl
		}
	}
	select {
	case c.writing <- struct{}{}:
	case <-ctx.Done():
		return "", context.Cause(ctx)
	}
	replied := make(chan frame, 1)
	c.mu.Lock()
	c.waiting = append(c.waiting, replied)
	c.mu.Unlock()
	// A write that blocks ends with the connection, once the probes go unanswered.
	// If it fails, the reader knows best why.
	_, _ = io.WriteString(c.socket, strings.Join(lines, "\n")+"\n\n"+body)
	<-c.writing

	reply, err := c.await(ctx, replied)
	if err != nil {
		return "", err
	}
	text := strings.TrimSpace(reply.reply + string(reply.body))
	if strings.HasPrefix(text, "-ERR") || strings.HasPrefix(text, "-USAGE") {
		return "", Refusal(text)
	}
	return text, nil
}

func (c *Conn) await(ctx context.Context, replied <-chan frame) (frame, error) {
	select {
	case reply := <-replied:
		return reply, nil
	case <-ctx.Done():
		return frame{}, context.Cause(ctx)
	case <-c.Done():
		if len(replied) > 0 { // a last word, such as the refusal of a password
			return <-replied, nil
		}
		return frame{}, c.Err()
	}
}

func (c *Conn) read() error {
	for reader := bufio.NewReaderSize(c.socket, maxLine); ; {
		f, err := readFrame(reader)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return ErrHungUp
		}
		if err == nil {
			c.silence.Store(0)
			err = c.take(f)
		}
		if err != nil {
			return err
		}
	}
}

func (c *Conn) take(f frame) error {
	switch f.kind {
	case "auth/request", "command/reply", "api/response":
		c.mu.Lock()
		defer c.mu.Unlock()
		if len(c.waiting) == 0 {
			return fmt.Errorf("%w: a reply came to no command", errNotESL)
		}
		c.waiting[0] <- f
		c.waiting = c.waiting[1:]
	case "text/event-json":
		event, err := ParseJSON(f.body)
		if err != nil {
			return err
		}
		c.onEvent(event)
	case "text/rude-rejection":
		return ErrACL
	case "text/disconnect-notice":
		return ErrHungUp
	}
	return nil
}

// probe finds a switch that has gone without closing the connection.
func (c *Conn) probe() {
	ticker := time.NewTicker(probeEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-c.Done():
			return
		}
		switch c.silence.Add(1) {
		case 2:
			go func() { _, _ = c.API(c.open, "uptime") }() // any reply will do
		case maxSilence:
			c.end(ErrSilent)
		}
	}
}
