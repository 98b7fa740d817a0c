package node

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"syscall"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) listen(key, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) && n.config().File == "" { // nobody chose that port, and commands find any
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", key, err)
	}
	n.closers = append(n.closers, listener)
	return listener, nil
}

type tlsSource interface {
	TLS() (*tls.Config, error)
}

// renewableTLS returns a section's TLS settings, or nil if it is plain. A reload reads its certificate again.
func (n *Node) renewableTLS(section string, source func(*config.Config) tlsSource) (*tls.Config, error) {
	secured, err := source(n.config()).TLS()
	if err != nil {
		return nil, fmt.Errorf("%s.cert_file: %w", section, err)
	}
	if secured == nil {
		return nil, nil
	}
	var current atomic.Pointer[tls.Certificate]
	current.Store(&secured.Certificates[0])
	secured.Certificates = nil
	secured.GetCertificate = func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return current.Load(), nil }
	secured.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return current.Load(), nil }
	n.reloaders = append(n.reloaders, func(next *config.Config) (func(), error) {
		renewed, err := source(next).TLS()
		return func() { current.Store(&renewed.Certificates[0]) }, err
	})
	return secured, nil
}
