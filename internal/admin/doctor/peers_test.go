package doctor_test

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

func (s *site) addPeer(name, digit, route string) (undo func()) {
	s.Helper()
	return s.add("end", "[[peer]]\nname = %q\nnumber = \"%s000\"\nnumbers = [\"%[2]sXXX\"]\n%s", name, digit, route)
}

func at(address string) string { return `addresses = ["` + address + `"]` }

func newParis(t *testing.T) *site {
	s := newSite(t)
	s.Edit(file, "berlin\"\nnumber = \"1000\"\nnumbers = [\"1", "paris\"\nnumber = \"2000\"\nnumbers = [\"2")
	return s
}

func (s *site) secure(name, dir, caDir string) (undo func()) {
	return s.add("qsig", "cert_file = \"%s/%s.crt\"\nkey_file = \"%[1]s/%[2]s.key\"\nca_file = \"%s/ca.crt\"", dir, name, caDir)
}

func TestPeers(t *testing.T) {
	t.Parallel()
	berlin, paris := newSite(t), newParis(t)
	node := berlin.serve()
	berlin.addPeer("paris", "2", at(paris.link))
	berlin.Doctor("", "failure peer paris link: .*connection refused => see that its node runs", "warning peer paris node: .*not have it yet")
	berlin.Must(node.Stop(berlin.Ctx))

	far := paris.serve()
	berlin.Doctor("", stopped, `failure peer paris link: .*refuses this site's enquiries => it needs a \[\[peer\]\] with name = "berlin" and number = "1000"`)
	paris.addPeer("berlin", "1", at(berlin.link))
	paris.addPeer("rome", "3", at(paris.Address()))
	paris.Reload(far)
	berlin.Doctor("", stopped, "ok peer paris link")

	undo := berlin.addPeer("rome", "3", `via = "paris"`)
	berlin.Doctor("", stopped, "ok peer paris link", "failure peer rome link: .*cannot serve or relay")
	undo()
	undo = berlin.Edit(file, paris.link, paris.link+`", "`+paris.Address())
	berlin.Doctor("", stopped, "ok peer paris link", "warning peer paris link: .*connection refused")
	undo()

	silent, err := net.Listen("tcp", "127.0.0.1:0")
	berlin.Must(err)
	defer silent.Close()
	berlin.Edit(file, paris.link, silent.Addr().String())
	berlin.Doctor("--timeout 300ms", "failure node", "failure peer paris link")
}

func TestPeersOverTLS(t *testing.T) {
	t.Parallel()
	berlin, paris := newSite(t), newParis(t)
	berlin.Do("pum-sidecar cert berlin paris; pum-sidecar cert --dir rival berlin")
	certs := berlin.Path("certs")
	berlin.addPeer("paris", "2", at(paris.link))
	paris.addPeer("berlin", "1", at(berlin.link))
	paris.secure("paris", certs, certs)
	paris.serve()
	berlin.Doctor("", stopped, "failure peer paris link: .* => .*both sites use TLS or neither")

	undo := berlin.secure("berlin", "rival", "rival")
	berlin.Doctor("", stopped, "ok certificate qsig authority", "failure peer paris link: .*unknown authority.* => both sites need")
	undo()
	undo = berlin.secure("berlin", "rival", certs)
	berlin.Doctor("", stopped, "failure certificate qsig authority: .*unknown authority", "failure peer paris link")
	undo()
	undo = berlin.secure("paris", certs, certs)
	berlin.Doctor("", stopped, `failure config file: .*first DNS name, which is "paris"`)
	undo()

	berlin.secure("berlin", certs, certs)
	berlin.Doctor("", stopped, "ok certificate qsig expiry", "ok certificate qsig authority", "ok peer paris link")
	berlin.Edit(file, `"paris"`, `"lyon"`)
	berlin.Doctor("", stopped, "failure peer lyon link: .*valid for paris.* => the peer's name here")
}

// reissue has the authority sign a certificate again, with a change.
func (s *site) reissue(name string, change func(*x509.Certificate)) (undo func()) {
	s.Helper()
	authority, err := tls.LoadX509KeyPair(s.Path("certs/ca.crt"), s.Path("certs/ca.key"))
	s.Must(err)
	name = "certs/" + name + ".crt"
	block, _ := pem.Decode([]byte(s.Read(name)))
	leaf, err := x509.ParseCertificate(block.Bytes)
	s.Must(err)
	change(leaf)
	block.Bytes, err = x509.CreateCertificate(rand.Reader, leaf, authority.Leaf, leaf.PublicKey, authority.PrivateKey)
	s.Must(err)
	return s.Edit(name, s.Read(name), string(pem.EncodeToMemory(block)))
}

func TestCertificates(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.Do("pum-sidecar cert berlin")
	s.secure("berlin", "certs", "certs")
	endsIn := func(d time.Duration) func(*x509.Certificate) {
		return func(c *x509.Certificate) { c.NotAfter = time.Now().Add(d) }
	}
	for _, test := range []struct {
		name    string
		change  func(*x509.Certificate)
		finding string
	}{
		{"berlin", endsIn(29 * 24 * time.Hour), "warning certificate qsig expiry: .*expires on.* => .*cert --renew berlin"},
		{"berlin", endsIn(31 * 24 * time.Hour), "ok certificate qsig expiry"},
		{"berlin", endsIn(-time.Hour), "failure certificate qsig expiry: .*expired on"},
		{"berlin", func(c *x509.Certificate) { c.NotBefore = time.Now().Add(time.Hour) }, "failure certificate qsig expiry: .*not valid before.* => set this machine's clock"},
		{"berlin", func(c *x509.Certificate) { c.ExtKeyUsage = c.ExtKeyUsage[:1] }, "failure certificate qsig authority: .*key usage"},
		{"ca", endsIn(time.Hour), "warning certificate qsig authority: .*expires on"},
		{"ca", endsIn(-time.Hour), "failure certificate qsig authority: .*expired"},
	} {
		undo := s.reissue(test.name, test.change)
		s.Doctor("", stopped, test.finding)
		undo()
	}

	undo := s.add("api", "insecure = true")
	s.Doctor("", stopped, "warning certificate api missing")
	undo()
	s.add("api", "cert_file = \"certs/berlin.crt\"\nkey_file = \"certs/berlin.key\"")
	s.serve()
	s.Doctor("", "ok node process", "ok certificate api expiry", "warning certificate api names: .* => .*--host 127.0.0.1")
}
