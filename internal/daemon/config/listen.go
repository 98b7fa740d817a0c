package config

import (
	"crypto/tls"
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
)

const minTokenLength = 16

// TLS returns the certificates for links, or nil if they are plain.
func (q QSIG) TLS() (*tls.Config, error) { return loadTLS(q.CertFile, q.KeyFile, q.CAFile) }

// TLS returns the API's certificate, or nil if it is plain.
func (a API) TLS() (*tls.Config, error) { return loadTLS(a.CertFile, a.KeyFile, "") }

func loadTLS(certFile, keyFile, caFile string) (*tls.Config, error) {
	if certFile == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return nil, err
	}
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if caFile != "" {
		config.RootCAs, err = pki.ReadPool(caFile)
	}
	return config, err
}

// checkAddress reports whether address is well formed and leads off this machine.
func (r *reader) checkAddress(key, address string) (remote bool) {
	host, port, err := net.SplitHostPort(address)
	_, portErr := strconv.ParseUint(port, 10, 16)
	if errors.Join(err, portErr) != nil {
		r.require(false, key, "%q is not a host and port such as 127.0.0.1:4029", address)
		return false
	}
	ip, _ := netip.ParseAddr(host)
	return host != "localhost" && !ip.IsLoopback()
}

func (r *reader) checkPeerAddress(key, address string) {
	q := r.config.QSIG
	r.require(!r.checkAddress(key, address) || q.CertFile != "" || q.Insecure, key,
		"%s is off loopback, so [qsig] needs cert_file, key_file and ca_file (see `pum-sidecar cert`), or insecure = true", address)
}

func (r *reader) checkQSIG() {
	q := r.config.QSIG
	r.checkPeerAddress("qsig.listen", q.Listen)
	if q.CertFile+q.KeyFile+q.CAFile == "" {
		return
	}
	complete := q.CertFile != "" && q.KeyFile != "" && q.CAFile != ""
	r.require(complete, "qsig", "mutual TLS needs all of cert_file, key_file and ca_file")
	if !complete || !r.forNode {
		return
	}
	config, err := q.TLS()
	if err != nil {
		r.fail("qsig.cert_file", "%v", err)
		return
	}
	var name string
	if names := config.Certificates[0].Leaf.DNSNames; len(names) > 0 {
		name = names[0]
	}
	r.require(name == r.config.Site.Name, "qsig.cert_file",
		"peers know a site by its certificate's first DNS name, which is %q and not %q", name, r.config.Site.Name)
}

func (r *reader) checkAPI() {
	a := r.config.API
	r.require(!r.checkAddress("api.listen", a.Listen) || a.CertFile != "" || a.Insecure, "api.listen",
		"%s is off loopback, so [api] needs cert_file and key_file (see `pum-sidecar cert`), or insecure = true", a.Listen)
	r.require(a.Listen != r.config.QSIG.Listen || strings.HasSuffix(a.Listen, ":0"), "api.listen", "is the same as qsig.listen")
	r.checkToken(secretKey("api.admin_token", a.AdminTokenFile, a.AdminTokenEnv), a.AdminToken)
	r.checkToken(secretKey("api.read_token", a.ReadTokenFile, a.ReadTokenEnv), a.ReadToken)
	r.require(a.ReadToken == "" || a.ReadToken != a.AdminToken, "api.read_token", "is the same as admin_token")
	if (a.CertFile == "") != (a.KeyFile == "") {
		r.fail("api", "TLS needs both cert_file and key_file")
	} else if r.forNode {
		_, err := a.TLS()
		r.require(err == nil, "api.cert_file", "%v", err)
	}
}

func (r *reader) checkToken(key, token string) {
	printable := !strings.ContainsFunc(token, func(c rune) bool { return c <= ' ' || c > '~' })
	r.require(token == "" || len(token) >= minTokenLength && printable, key, "a token needs %d or more ASCII characters, and no spaces", minTokenLength)
}

// URL returns where a command on this machine reaches an API that listens on host and port.
func (a API) URL(host, port string) string {
	if ip, _ := netip.ParseAddr(host); host == "" || ip.IsUnspecified() {
		host = "127.0.0.1"
	}
	if a.CertFile != "" {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}
