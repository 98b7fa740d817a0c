package plugins

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pki"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const bindPassword = "correct horse"

const slapdConfig = `include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
modulepath /usr/lib/ldap
moduleload back_mdb
TLSCertificateFile DIR/ldap.crt
TLSCertificateKeyFile DIR/ldap.key
database mdb
suffix "dc=example,dc=org"
directory DIR
dbnosync
access to attrs=userPassword by anonymous auth
access to attrs=carLicense by dn.exact="cn=pum-sidecar,dc=example,dc=org" compare
access to * by dn.exact="cn=pum-sidecar,dc=example,dc=org" read
`

// slapd is a real OpenLDAP server, with the entries of testdata/people.ldif.
type slapd struct {
	*lab.Process
	plain, secure, caFile string
}

func freeAddress(t *testing.T) string {
	address, err := lab.FreeAddress()
	must(t, err)
	return address
}

func certify(t *testing.T) (dir string) {
	dir = t.TempDir()
	_, err := pki.Issue(pki.Request{Dir: dir, Sites: []string{"ldap"}, Hosts: []string{"127.0.0.1"}, Validity: time.Hour})
	must(t, err)
	return dir
}

func startSlapd(t *testing.T) slapd {
	dir, plain, secure := certify(t), freeAddress(t), freeAddress(t)
	config := filepath.Join(dir, "slapd.conf")
	must(t, os.WriteFile(config, []byte(strings.ReplaceAll(slapdConfig, "DIR", dir)), 0o600))
	if output, err := exec.Command("/usr/sbin/slapadd", "-f", config, "-l", "testdata/people.ldif").CombinedOutput(); err != nil {
		t.Fatalf("slapadd (Debian's package is slapd): %v\n%s", err, output)
	}
	s := slapd{plain: "ldap://" + plain, secure: "ldaps://" + secure, caFile: filepath.Join(dir, "ca.crt")}
	var err error
	s.Process, err = lab.StartProcess("slapd", exec.Command("/usr/sbin/slapd", "-f", config, "-h", s.plain+" "+s.secure, "-d", "stats"))
	must(t, err)
	t.Cleanup(s.Kill)
	_, err = s.WaitLine(bounded(t), 0, "slapd starting")
	must(t, err)
	for _, address := range []string{plain, secure} {
		must(t, testbed.Eventually(bounded(t), func() error {
			conn, err := net.Dial("tcp", address)
			if err != nil {
				return err
			}
			return conn.Close()
		}))
	}
	return s
}
