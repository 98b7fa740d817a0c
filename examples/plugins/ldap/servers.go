package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// servers are replicas of one directory. Each question gets a connection of
// its own: log-ins are rare, and a bind changes whose connection it is.
type servers struct {
	urls             []*url.URL
	roots            *x509.CertPool // nil for the system's
	insecure         bool
	bindDN, password string
}

var ports = map[string]string{"ldap": "389", "ldaps": "636"}

func (s *servers) configure(urls, caFile string, insecure bool) error {
	s.insecure = insecure
	for text := range strings.FieldsSeq(urls) {
		server, err := url.Parse(text)
		if err != nil || ports[server.Scheme] == "" || server.Hostname() == "" {
			return errors.New("url must be ldaps://HOST or ldap://HOST, or several with spaces between them")
		}
		s.urls = append(s.urls, server)
	}
	switch {
	case len(s.urls) == 0:
		return errors.New("url is missing")
	case (s.bindDN == "") != (s.password == ""):
		return errors.New("bind_dn and bind_password go together")
	case caFile == "":
		return nil
	}
	certificates, err := os.ReadFile(caFile)
	if s.roots = x509.NewCertPool(); err == nil && !s.roots.AppendCertsFromPEM(certificates) {
		return fmt.Errorf("%s holds no PEM certificate", caFile)
	}
	return err
}

// connect returns a connection to the first server that answers. Each gets a
// share of the time, so that a silent one leaves some for the next.
func (s *servers) connect(ctx context.Context) (_ *ldap.Conn, err error) {
	deadline, _ := ctx.Deadline()
	for i, server := range s.urls {
		conn, failure := s.open(ctx, server, time.Now().Add(time.Until(deadline)/time.Duration(len(s.urls)-i)))
		if failure == nil {
			return conn, nil
		}
		err = errors.Join(err, fmt.Errorf("%s: %w", server.Host, failure))
	}
	return nil, err
}

// open returns a connection that works until the deadline.
func (s *servers) open(ctx context.Context, server *url.URL, deadline time.Time) (*ldap.Conn, error) {
	dialer := net.Dialer{Deadline: deadline}
	socket, err := dialer.DialContext(ctx, "tcp", net.JoinHostPort(server.Hostname(), cmp.Or(server.Port(), ports[server.Scheme])))
	if err != nil {
		return nil, err
	}
	_ = socket.SetDeadline(deadline) // fails only on a closed socket
	secured, encrypted := &tls.Config{ServerName: server.Hostname(), RootCAs: s.roots}, server.Scheme == "ldaps"
	onLoopback := socket.RemoteAddr().(*net.TCPAddr).IP.IsLoopback()
	if encrypted {
		// Left to the first request, a failed handshake can read as "connection closed".
		session := tls.Client(socket, secured)
		if err := session.HandshakeContext(ctx); err != nil {
			socket.Close()
			return nil, err
		}
		socket = session
	}
	conn := ldap.NewConn(socket, encrypted)
	conn.SetTimeout(time.Until(deadline))
	conn.Start()
	// PINs cross no network in the clear unless the settings say so.
	if !encrypted && !s.insecure && (!onLoopback || s.roots != nil) {
		err = conn.StartTLS(secured)
	}
	if err == nil && s.bindDN != "" {
		err = conn.Bind(s.bindDN, s.password)
	} else if err == nil {
		err = conn.UnauthenticatedBind("") // shows that the server answers
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}
