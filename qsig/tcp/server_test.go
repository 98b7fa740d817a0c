package tcp

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// lines hands each log line to whoever waits for one.
type lines chan string

func (l lines) Write(line []byte) (int, error) {
	select {
	case l <- string(line):
	default:
	}
	return len(line), nil
}

func (l lines) await(t *testing.T, words string) {
	t.Helper()
	var seen []string
	for limit := time.After(time.Minute); ; {
		select {
		case line := <-l:
			if seen = append(seen, line); strings.Contains(line, words) {
				return
			}
		case <-limit:
			t.Fatalf("%q was not logged among %q", words, seen)
		}
	}
}

// onLoopback runs one end of a link until the test ends, and returns its log.
func onLoopback(t *testing.T, config Config, run func(context.Context, Config)) lines {
	log := make(lines, 100)
	config.Log = slog.New(slog.NewTextHandler(log, nil))
	var running sync.WaitGroup
	running.Go(func() { run(t.Context(), config) })
	t.Cleanup(running.Wait)
	return log
}

func listen(t *testing.T, security *tls.Config) (address string, log lines) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener.Addr().String(), onLoopback(t, Config{Serve: answering("paris/"), TLS: security},
		func(ctx context.Context, config Config) { Serve(ctx, listener, config) })
}

func connect(t *testing.T, address string, security *tls.Config) (*Peer, lines) {
	made := make(chan *Peer)
	log := onLoopback(t, Config{TLS: security}, func(ctx context.Context, config Config) {
		peer := NewPeer("paris", []string{address}, config)
		made <- peer
		peer.Run(ctx)
	})
	return <-made, log
}

func TestManyConnectionsShareOneSocket(t *testing.T) {
	address, _ := listen(t, nil)
	peer, log := connect(t, address, nil)
	log.await(t, "link up")
	var asking sync.WaitGroup
	for range 200 {
		asking.Go(func() {
			if got, err := ask(t.Context(), peer); got != "paris/" {
				t.Errorf("the answer is %q: %v", got, err)
			}
		})
	}
	asking.Wait()
}

func TestGarbageClosesOnlyItsOwnSocket(t *testing.T) {
	address, serverLog := listen(t, nil)
	peer, log := connect(t, address, nil)
	log.await(t, "link up")
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if _, err := conn.Write([]byte("INVITE")); err != nil {
		t.Fatal(err)
	}
	if reply, _ := io.ReadAll(conn); len(reply) > 0 {
		t.Errorf("garbage was answered with % x", reply)
	}
	serverLog.await(t, "not a TPKT frame")
	expectAnswer(t, peer, "paris/")
}

func TestATapSeesBothDirectionsAtBothEnds(t *testing.T) {
	seen := make(lines, 100)
	config := Config{Serve: answering("paris/"), Tap: func(peer string) func([]byte, bool) {
		return func(message []byte, sent bool) {
			fmt.Fprintf(seen, "%q %v sent %v", peer, qsig.MessageType(message[4]), sent)
		}
	}}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	onLoopback(t, config, func(ctx context.Context, config Config) { Serve(ctx, listener, config) })
	onLoopback(t, config, func(ctx context.Context, config Config) {
		NewPeer("paris", []string{listener.Addr().String()}, config).Run(ctx)
	})
	for _, want := range []string{`"paris" STATUS ENQUIRY sent true`, `"" STATUS ENQUIRY sent false`, `"" STATUS sent true`, `"paris" STATUS sent false`} {
		seen.await(t, want)
	}
}

// authority returns the TLS settings of sites that one new authority vouches for.
func authority(t *testing.T, sites ...string) map[string]*tls.Config {
	dir := t.TempDir()
	if _, err := pki.Issue(pki.Request{Dir: dir, Sites: sites, Validity: 24 * time.Hour}); err != nil {
		t.Fatal(err)
	}
	roots, err := pki.ReadPool(filepath.Join(dir, "ca.crt"))
	if err != nil {
		t.Fatal(err)
	}
	configs := map[string]*tls.Config{}
	for _, site := range sites {
		certificate, err := tls.LoadX509KeyPair(filepath.Join(dir, site+".crt"), filepath.Join(dir, site+".key"))
		if err != nil {
			t.Fatal(err)
		}
		configs[site] = &tls.Config{Certificates: []tls.Certificate{certificate}, RootCAs: roots}
	}
	return configs
}

func TestMutualTLS(t *testing.T) {
	ours, foreign := authority(t, "berlin", "paris", "rome"), authority(t, "berlin", "paris")
	t.Run("a peer is known by its certificate", func(t *testing.T) {
		address, _ := listen(t, ours["paris"])
		peer, log := connect(t, address, ours["berlin"])
		log.await(t, "link up")
		expectAnswer(t, peer, "paris/berlin")
	})
	trusting := ours["paris"].RootCAs
	for name, c := range map[string]struct {
		server, client *tls.Config
		why            string
	}{
		"another authority's client":  {ours["paris"], &tls.Config{Certificates: foreign["berlin"].Certificates, RootCAs: trusting}, "link down"},
		"no client certificate":       {ours["paris"], &tls.Config{RootCAs: trusting}, "link down"},
		"another authority's server":  {foreign["paris"], ours["berlin"], "unknown authority"},
		"another site at the address": {ours["rome"], ours["berlin"], "not paris"},
	} {
		t.Run(name, func(t *testing.T) {
			address, serverLog := listen(t, c.server)
			peer, log := connect(t, address, c.client)
			log.await(t, c.why)
			serverLog.await(t, "closed a QSIG connection")
			if got, err := ask(t.Context(), peer); err == nil || peer.Ready() == nil {
				t.Errorf("the link is up, and the answer is %q", got)
			}
		})
	}
	t.Run("a plain client", func(t *testing.T) {
		address, serverLog := listen(t, ours["paris"])
		peer, _ := connect(t, address, nil)
		serverLog.await(t, "does not look like a TLS handshake")
		if got, err := ask(t.Context(), peer); err == nil {
			t.Errorf("the answer is %q", got)
		}
	})
}
