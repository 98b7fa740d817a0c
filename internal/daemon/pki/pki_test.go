package pki

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestALaterSiteJoinsTheSameAuthority(t *testing.T) {
	dir := t.TempDir()
	for _, site := range []string{"berlin", "Paris_2"} {
		if _, err := Issue(Request{Dir: dir, Sites: []string{site}, Hosts: []string{"pbx.example", "127.0.0.1"}, Validity: time.Hour}); err != nil {
			t.Fatal(err)
		}
	}
	roots, err := ReadPool(filepath.Join(dir, "ca.crt"))
	if err != nil {
		t.Fatal(err)
	}
	for _, site := range []string{"berlin", "Paris_2"} {
		certificate, err := ReadCertificate(filepath.Join(dir, site+".crt"))
		if err != nil {
			t.Fatal(err)
		}
		if certificate.DNSNames[0] != site || certificate.IsCA {
			t.Errorf("%s has the names %v, and IsCA is %v", site, certificate.DNSNames, certificate.IsCA)
		}
		for _, name := range []string{site, "pbx.example", "127.0.0.1"} {
			for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth} {
				if _, err := certificate.Verify(x509.VerifyOptions{Roots: roots, DNSName: name, KeyUsages: []x509.ExtKeyUsage{usage}}); err != nil {
					t.Errorf("%s as %s: %v", site, name, err)
				}
			}
		}
	}
}

func TestARefusedRequestWritesNothing(t *testing.T) {
	for site, want := range map[string]string{"../rome": "may have only", "CA": "the authority's files"} {
		dir := t.TempDir()
		_, err := Issue(Request{Dir: dir, Sites: []string{"berlin", site}, Validity: time.Hour})
		if files, _ := os.ReadDir(dir); err == nil || !strings.Contains(err.Error(), want) || len(files) > 0 {
			t.Errorf("%s: got %v and the files %v", site, err, files)
		}
	}
}

func TestAnAuthorityWithoutItsKeyIsNotReplaced(t *testing.T) {
	request := Request{Dir: t.TempDir(), Sites: []string{"berlin"}, Validity: time.Hour, Renew: true}
	if _, err := Issue(request); err != nil {
		t.Fatal(err)
	}
	if err := os.Remove(filepath.Join(request.Dir, "ca.key")); err != nil {
		t.Fatal(err)
	}
	if written, err := Issue(request); err == nil || !strings.Contains(err.Error(), "ca.key") || len(written) > 0 {
		t.Errorf("wrote %v, with the error %v", written, err)
	}
}
