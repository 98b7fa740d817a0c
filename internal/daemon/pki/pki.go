// Package pki is a small certificate authority for the links between sites.
package pki

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"
)

const (
	authorityName  = "ca"
	authorityYears = 20
	// clockSlack lets a certificate work at once on a machine whose clock is behind.
	clockSlack = 24 * time.Hour
)

var validName = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,62}$`)

// CheckName says why a site cannot have that name in a certificate.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("%q may have only ASCII letters, digits, _, . and -, up to 63 of them", name)
	}
	return nil
}

// Request says which certificates to make.
type Request struct {
	Dir   string
	Sites []string
	// Hosts are further names and addresses for each certificate, by which browsers reach the API.
	Hosts    []string
	Validity time.Duration
	// Renew allows a site's files to be replaced.
	Renew bool
}

// Issue writes SITE.crt and SITE.key for each site, signed by the authority in
// ca.crt and ca.key, which it makes if there is none. It returns the files that it wrote.
func Issue(request Request) (written []string, err error) {
	if err := request.check(); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(request.Dir, 0o700); err != nil {
		return nil, err
	}
	certFile, keyFile := request.files(authorityName)
	if !exists(certFile) && !exists(keyFile) {
		template := &x509.Certificate{
			Subject: pkix.Name{CommonName: "pum-sidecar CA " + rand.Text()[:8]}, NotAfter: time.Now().AddDate(authorityYears, 0, 0),
			IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
		}
		if err := sign(template, template, nil, certFile, keyFile); err != nil {
			return nil, err
		}
		written = append(written, certFile, keyFile)
	}
	authority, err := tls.LoadX509KeyPair(certFile, keyFile)
	if err != nil {
		return written, fmt.Errorf("the authority in %s: %w", request.Dir, err)
	}
	for _, site := range request.Sites {
		certFile, keyFile := request.files(site)
		if err := sign(request.template(site), authority.Leaf, authority.PrivateKey, certFile, keyFile); err != nil {
			return written, err
		}
		written = append(written, certFile, keyFile)
	}
	return written, nil
}

func (r Request) check() error {
	if r.Validity <= 0 {
		return errors.New("a certificate must be valid for a day or more")
	}
	for _, site := range r.Sites {
		switch certFile, keyFile := r.files(site); {
		case CheckName(site) != nil:
			return fmt.Errorf("the site %w", CheckName(site))
		case strings.EqualFold(site, authorityName):
			return fmt.Errorf("a site called %q would take the authority's files", site)
		case !r.Renew && (exists(certFile) || exists(keyFile)):
			return fmt.Errorf("%s has a certificate in %s already: --renew replaces it", site, r.Dir)
		}
	}
	return nil
}

func (r Request) files(name string) (certFile, keyFile string) {
	return filepath.Join(r.Dir, name+".crt"), filepath.Join(r.Dir, name+".key")
}

func (r Request) template(site string) *x509.Certificate {
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: site}, NotAfter: time.Now().Add(r.Validity),
		DNSNames:    []string{site}, // the first, by which peers know the site
		KeyUsage:    x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	for _, host := range r.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	return template
}

// sign makes a key and its certificate. Without the parent's key, it signs itself.
func sign(template, parent *x509.Certificate, parentKey crypto.PrivateKey, certFile, keyFile string) error {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return err
	}
	if parentKey == nil {
		parentKey = key
	}
	template.NotBefore = time.Now().Add(-clockSlack)
	certificate, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), parentKey)
	if err != nil {
		return err
	}
	private, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	if err := os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600); err != nil {
		return err
	}
	return os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o644)
}

func exists(file string) bool {
	_, err := os.Lstat(file)
	return !errors.Is(err, fs.ErrNotExist)
}
