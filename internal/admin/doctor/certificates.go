package doctor

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/netip"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
)

// renewAhead is how long before its end a certificate is warned of.
const renewAhead = 30 * 24 * time.Hour

func (e *examination) checkCertificates(context.Context) []Finding {
	links, web := &notes{part: "certificate", name: "qsig"}, &notes{part: "certificate", name: "api"}
	q, a := e.config.QSIG, e.config.API
	renew := fmt.Sprintf("make a new one (pum-sidecar cert --renew %s), copy it here, and reload the node", e.config.Site.Name)
	if secured, err := q.TLS(); err == nil && secured != nil { // the configuration's check has the errors
		checkLinkCertificate(links, secured, q.CertFile, q.CAFile, renew)
	} else if q.CertFile == "" && q.Insecure {
		links.warn("missing", "with insecure = true, PINs cross the network in the clear, and any host can pass for a peer", "see `pum-sidecar cert`, unless a VPN protects the links")
	}
	if leaf, err := pki.ReadCertificate(a.CertFile); err == nil {
		checkDates(web, a.CertFile, leaf, renew)
		host, _, _ := net.SplitHostPort(a.Listen)
		if ip, _ := netip.ParseAddr(host); host != "" && !ip.IsUnspecified() && leaf.VerifyHostname(host) != nil {
			web.warn("names", fmt.Sprintf("%s does not name %s, so browsers refuse it under that address", a.CertFile, host), "make one with `pum-sidecar cert --renew --host "+host+"`")
		}
	} else if a.CertFile == "" && a.Insecure {
		web.warn("missing", "with insecure = true, tokens and PINs cross the network in the clear", "set cert_file and key_file in [api], unless a proxy adds TLS")
	}
	return append(links.found, web.found...)
}

func checkLinkCertificate(about *notes, secured *tls.Config, certFile, caFile, renew string) {
	own := secured.Certificates[0]
	if checkDates(about, certFile, own.Leaf, renew); about.failed() {
		return
	}
	options := x509.VerifyOptions{Roots: secured.RootCAs, Intermediates: x509.NewCertPool()}
	for _, raw := range own.Certificate[1:] {
		if intermediate, err := x509.ParseCertificate(raw); err == nil {
			options.Intermediates.AddCert(intermediate)
		}
	}
	var chains [][]*x509.Certificate
	// A site both makes and takes connections, and Verify is content with any one of several uses.
	for _, use := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		var err error
		options.KeyUsages = []x509.ExtKeyUsage{use}
		if chains, err = own.Leaf.Verify(options); err != nil {
			about.fail("authority", fmt.Sprintf("peers that trust %s refuse it: %v", caFile, err),
				"all sites need certificates from one valid authority, for use as both server and client, and that authority in ca_file")
			return
		}
	}
	root := chains[0][len(chains[0])-1]
	if time.Until(root.NotAfter) < renewAhead {
		about.warn("authority", fmt.Sprintf("the authority in %s expires on %s", caFile, day(root.NotAfter)), "add a new one to each site's ca_file, restart the nodes, and then renew the certificates")
	} else {
		about.fine("authority", caFile+" vouches for it")
	}
}

func checkDates(about *notes, file string, leaf *x509.Certificate, renew string) {
	switch now := time.Now(); {
	case now.After(leaf.NotAfter):
		about.fail("expiry", file+" expired on "+day(leaf.NotAfter), renew)
	case now.Before(leaf.NotBefore):
		about.fail("expiry", file+" is not valid before "+day(leaf.NotBefore), "set this machine's clock, or "+renew)
	case leaf.NotAfter.Sub(now) < renewAhead:
		about.warn("expiry", file+" expires on "+day(leaf.NotAfter), renew)
	default:
		about.fine("expiry", file+" is valid until "+day(leaf.NotAfter))
	}
}

func day(t time.Time) string { return t.Local().Format(time.DateOnly) }
