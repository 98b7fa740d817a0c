package tcp

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

const (
	// maxAccepted bounds the descriptors that the QSIG port can use up.
	maxAccepted      = 2048
	handshakeTimeout = 5 * time.Second
	acceptPause      = 100 * time.Millisecond
)

// Config is what both ends of a link need.
type Config struct {
	// Serve gets each incoming signalling connection, on a goroutine of its own.
	Serve func(*signalling.Conn)
	// TLS, if set, holds this site's certificate, and in RootCAs those who vouch
	// for its peers. A site's name is the first DNS name of its certificate.
	TLS *tls.Config
	// Log is told why links end.
	Log *slog.Logger
	// Leaving, once closed, has [Serve] take no more links, ask its peers to move
	// to another address, and return when they have, or after three seconds.
	Leaving <-chan struct{}
	// Tap, if set, is called for each TCP connection, with "" if the peer is not known.
	// What it returns sees each message, PINs included, and must neither keep it nor block.
	Tap func(peer string) func(message []byte, sent bool)
}

func (c Config) tap(peer string) func(message []byte, sent bool) {
	if c.Tap == nil {
		return nil
	}
	return c.Tap(peer)
}

func (c Config) log() *slog.Logger { return cmp.Or(c.Log, slog.New(slog.DiscardHandler)) }

// Serve answers peers on listener until ctx ends, and then closes it and them.
func Serve(ctx context.Context, listener net.Listener, config Config) {
	accepting, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		select {
		case <-accepting.Done():
		case <-config.Leaving:
		}
		listener.Close()
	}()
	if config.TLS != nil {
		config.TLS = config.TLS.Clone()
		config.TLS.ClientAuth, config.TLS.ClientCAs = tls.RequireAndVerifyClientCert, config.TLS.RootCAs
	}
	var streams sync.WaitGroup
	defer streams.Wait()
	slots := make(chan struct{}, maxAccepted)
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil { // out of descriptors, most likely
			config.log().Warn("could not accept a QSIG connection", "why", err)
			time.Sleep(acceptPause)
			continue
		}
		select {
		case slots <- struct{}{}:
			streams.Go(func() {
				serveConn(ctx, conn, config)
				<-slots
			})
		default:
			config.log().Warn("closed a QSIG connection", "from", conn.RemoteAddr(), "why", "too many are open")
			conn.Close()
		}
	}
}

func serveConn(ctx context.Context, conn net.Conn, config Config) {
	log := config.log().With("from", conn.RemoteAddr().String())
	secured, neighbour, err := authenticate(ctx, conn, config.TLS)
	if err == nil {
		s := newStream(secured, signalling.Config{Serve: config.Serve, Neighbour: neighbour, Log: log})
		s.tap = config.tap(neighbour)
		defer context.AfterFunc(ctx, func() { _ = s.fail(ctx.Err()) })()
		go s.announceLeaving(config.Leaving)
		err = s.run()
	} else {
		conn.Close()
	}
	if ctx.Err() == nil && !errors.Is(err, io.EOF) {
		log.Warn("closed a QSIG connection", "why", err)
	}
}

func authenticate(ctx context.Context, conn net.Conn, config *tls.Config) (secured net.Conn, neighbour string, err error) {
	if config == nil {
		return conn, "", nil
	}
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	server := tls.Server(conn, config)
	if err := server.HandshakeContext(ctx); err != nil {
		return nil, "", err
	}
	names := server.ConnectionState().PeerCertificates[0].DNSNames
	if len(names) == 0 {
		return nil, "", errors.New("its certificate names no site: it has no DNS name")
	}
	return server, names[0], nil
}
