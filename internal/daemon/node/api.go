package node

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"golang.org/x/net/netutil"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/console"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// requestGrace is how long a stopping node lets requests finish.
const requestGrace = 10 * time.Second

// maxConnections bounds the memory that the HTTP port can use up. Further ones wait in the kernel.
const maxConnections = 4096

func (n *Node) addAPI() error {
	c := n.config()
	adminToken, adminErr := n.secret(c.API.AdminToken, config.AdminTokenFile)
	readToken, readErr := n.secret(c.API.ReadToken, config.ReadTokenFile)
	secured, tlsErr := n.renewableTLS("api", func(c *config.Config) tlsSource { return c.API })
	if err := errors.Join(adminErr, readErr, tlsErr); err != nil {
		return err
	}
	listener, err := n.listen("api.listen", c.API.Listen)
	if err != nil {
		return err
	}
	host, port, _ := net.SplitHostPort(listener.Addr().String())
	url := c.API.URL(host, port)
	if err := writeFile(c.State.Path(config.URLFile), url, os.Rename); err != nil {
		return err
	}
	n.closers = append(n.closers, closer(func() error { return os.Remove(c.State.Path(config.URLFile)) }))
	n.url, n.addresses = url, append(n.addresses, "api", url, "console", url+"/")
	listener = netutil.LimitListener(listener, maxConnections)
	if secured != nil {
		listener = tls.NewListener(listener, secured)
	}
	n.api = api.New(api.Node{
		Site: n.site, Store: n.store, Desks: n.desks, Log: n.log, Version: n.version,
		Config: n.config, Health: n.health, Events: &n.events, BackupSite: n.backupSite, Nodes: n.nodes, Trace: n.trace, Tables: n.tables,
		AdminToken: adminToken, ReadToken: readToken,
	})
	n.api.Mux.Handle("GET /metrics", n.metrics.Handler())
	console.Mount(n.api)
	n.run(apiStage, func(ctx context.Context) { n.serveHTTP(ctx, listener) })
	return nil
}

func (n *Node) serveHTTP(ctx context.Context, listener net.Listener) {
	server := &http.Server{
		Handler: api.Shed(n.api, n.log), ErrorLog: slog.NewLogLogger(n.log.Handler(), slog.LevelWarn),
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			n.fail(err)
		}
	}()
	<-ctx.Done()
	n.events.Close()
	grace, cancel := context.WithTimeout(context.Background(), requestGrace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		server.Close()
	}
	n.api.Finish()
}
