//go:build package

// Package packaging_test installs the product each way, in a system that only the test can see.
package packaging_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/rehearsal"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

var installation *lab.Asterisk

func TestMain(m *testing.M) { os.Exit(testbed.MainWithAsterisk(&installation, m.Run)) }

// overlay gives a mount namespace its own copy of all that an installation can change.
const overlay = `
mount -t tmpfs layers layers
for dir in etc usr var; do
	mkdir layers/$dir layers/$dir.work
	mount -t overlay -o lowerdir=/$dir,upperdir=layers/$dir,workdir=layers/$dir.work overlay /$dir
done
mount -t tmpfs run /run
echo mounted
exec sleep infinity
`

type system struct {
	*rehearsal.Admin
	checkout string
}

// newSystem returns a system without pum-sidecar, and with a plugin in /usr/local/libexec.
func newSystem(t *testing.T) *system {
	s := &system{Admin: rehearsal.New(t)}
	var err error
	s.checkout, err = filepath.Abs("..")
	s.Must(err)
	s.Write("overlay.sh", overlay)
	s.Do("chmod 755 .; mkdir layers; rm bin/pum-sidecar")
	holder := s.Start("unshare --mount --propagation private sh -e overlay.sh", "^mounted")
	s.Enter = []string{"nsenter", "--mount", "--target", strconv.Itoa(holder.PID())}
	s.Expect(s.Do("findmnt -n -o FSTYPE /usr"), "overlay\n$")
	if stdout, _, _ := s.Try("command -v pum-sidecar || ls -d /etc/pum-sidecar /var/lib/pum-sidecar"); stdout != "" {
		t.Fatal("this machine has pum-sidecar installed: ", stdout)
	}
	s.Do(fmt.Sprintf("go build -C '%s' -o /usr/local/libexec/hours ./examples/plugins/hours", s.checkout))
	return s
}

// hide makes a directory look empty.
func (s *system) hide(dir string) { s.Do(fmt.Sprintf("mount -t tmpfs hidden '%s'", dir)) }

// setting returns a value from the installed unit.
func (s *system) setting(prefix, key string) string {
	return strings.TrimSpace(s.Do(fmt.Sprintf("sed -n 's/^%s=//p' %s/lib/systemd/system/pum-sidecar.service", key, prefix)))
}

// startService does by hand what the unit asks of systemd, bar its filters: the user,
// no privileges, and nothing to write to but its own directories.
func (s *system) startService(prefix string) *lab.Process {
	s.Helper()
	s.Write("service.sh", fmt.Sprintf(`
install -d -o %[1]s -m %[2]s /run/%[3]s
mount --bind /var/lib/%[4]s /var/lib/%[4]s
for dir in /etc /usr /var; do mount -o remount,bind,ro $dir; done
cd /
mount -t tmpfs private /tmp
umask %[5]s
exec setpriv --reset-env --reuid %[1]s --regid %[1]s --init-groups --no-new-privs --bounding-set -all --pdeathsig KILL %[6]s
`, s.setting(prefix, "User"), s.setting(prefix, "RuntimeDirectoryMode"), s.setting(prefix, "RuntimeDirectory"),
		s.setting(prefix, "StateDirectory"), s.setting(prefix, "UMask"), s.setting(prefix, "ExecStart")))
	return s.Start("unshare --mount sh -e service.sh", "msg=ready")
}

const extras = `
[pri]
socket = "/run/pum-sidecar/pri.sock"
user = "nobody"

[[plugin]]
name = "hours"
command = "/usr/local/libexec/hours"
serves = ["login_policy"]
timeout = "4s"
settings = { open = "Mon-Sun 00:00-24:00" }
`

// roam goes from init to a call that follows a user, with the installed dialplan.
func (s *system) roam(prefix string) (*rehearsal.PBX, *lab.Process) {
	s.Helper()
	pbx := s.StartAsterisk(installation, lab.SiteConfig{Desks: []string{"1101", "1102"}, Ordinary: "exten => 1001,1,Dial(PJSIP/1001)"})
	steps := pbx.Init("--system --site berlin --number 1000 --numbers 1XXX")
	s.Expect(steps, "systemctl enable --now pum-sidecar")
	s.Expect(pbx.Follow(steps), "Users: 2 added") // by root, in a store that the service must then open
	s.Write("extras.toml", extras)
	s.Do("cat extras.toml >> /etc/pum-sidecar/pum-sidecar.toml; cp " + prefix + "/share/pum-sidecar/pum.conf pbx/etc; asterisk -rx 'dialplan reload'")
	s.Expect(s.Do("stat -c '%a %U:%G' /etc/pum-sidecar/ari.secret /var/lib/pum-sidecar"), "^640 root:pum-sidecar\n700 pum-sidecar:pum-sidecar\n$")
	s.Doctor("", "ok config file: .* for the user pum-sidecar", "failure node process", "ok shim socket: the packaged service makes", "ok plugin hours")

	node := s.startService(prefix)
	s.Doctor("", "ok node process", "ok plugin hours process: it runs", "ok switch asterisk emergency", "ok shim socket")
	s.Do("pum-sidecar user add 1001 --name Ada --pin 2580")
	pbx.LogIn("1101", "*11", "1001", "2580")
	s.Reaches(pbx.Phone("1102"), "1001", pbx.Phone("1101"))

	s.Do(fmt.Sprintf("export MAINPID=%d; %s", node.PID(), s.setting(prefix, "ExecReload")))
	s.Await(node, 0, "msg=reloaded")
	return pbx, node
}

func (s *system) checkUnit(prefix string) {
	s.Helper()
	unit := prefix + "/lib/systemd/system/pum-sidecar.service"
	s.Expect(s.Do("systemd-analyze verify --recursive-errors=no "+unit+" 2>&1"), "^$")
	s.Log(s.Do("systemd-analyze security --offline=true --threshold=20 " + unit + " > exposure; tail -n 1 exposure"))
}

func TestDeb(t *testing.T) {
	t.Parallel()
	s := newSystem(t)
	// The second is an upgrade by its control file alone, which spares a build.
	s.Do(fmt.Sprintf(`make -C '%s' package VERSION=1.2.3 RELEASE="$PWD/release" DIST="$PWD/dist"
		dpkg-deb --raw-extract dist/*.deb next; sed -i 's/^Version: .*/Version: 1.2.4/' next/DEBIAN/control; dpkg-deb -Znone --build next next.deb
		rm -r release next`, s.checkout))
	s.hide(s.checkout)
	s.Expect(s.Do("dpkg --install dist/*.deb"), "nothing runs yet")
	s.Expect(s.Do("command -v pum-sidecar; pum-sidecar version"), "^/usr/bin/pum-sidecar\npum-sidecar 1.2.3\n$")
	s.Expect(s.Do("ldd /usr/bin/pum-sidecar 2>&1 || true"), "not a dynamic executable")
	s.Expect(s.Do("dpkg --verify pum-sidecar | grep -v /usr/share/doc || true"), "^$") // a slim system leaves the docs out
	s.Expect(s.Do("LD_PRELOAD=/usr/lib/pum-sidecar/libpum-pri.so cat /proc/self/maps"), "libpum-pri.so")
	s.Expect(s.Do("bash -c '. /usr/share/bash-completion/completions/pum-sidecar; complete -p pum-sidecar'"), "__start_pum-sidecar")
	s.checkUnit("/usr")
	s.Doctor("", "failure config file: there is no pum-sidecar.toml")
	pbx, node := s.roam("/usr")

	// What root can read is not what counts.
	s.Do("chgrp root /etc/pum-sidecar/ari.secret")
	s.Doctor("", "failure config file: .*ari.secret: permission denied => .*chgrp pum-sidecar")
	s.Do("chgrp pum-sidecar /etc/pum-sidecar/ari.secret")

	stdout, _, _ := s.Try("setpriv --reuid nobody --regid pum-sidecar --clear-groups pum-sidecar doctor")
	s.Expect(stdout, `admin.token: permission denied.*\n +To mend: run this as root`)

	const kept = "find /etc/pum-sidecar /var/lib/pum-sidecar/secret.key -type f | sort | xargs sha256sum"
	before := "^" + regexp.QuoteMeta(s.Do(kept)) + "$"
	s.Expect(s.Do("dpkg --install next.deb"), `over \(1.2.3\)`)
	s.Reaches(pbx.Phone("1102"), "1001", pbx.Phone("1101"))
	s.Must(node.Stop(s.Ctx))
	s.Do("chown root /var/lib/pum-sidecar/state.db")
	s.Doctor("", "failure node process", "failure store embedded file: .*permission denied => .*chown -R")
	s.Do("chown -R pum-sidecar: /var/lib/pum-sidecar")
	node = s.startService("/usr")
	s.Reaches(pbx.Phone("1102"), "1001", pbx.Phone("1101"))
	pbx.LogIn("1102", "*11", "1001", "2580")

	s.Must(node.Stop(s.Ctx))
	s.Expect(s.Do("dpkg --purge pum-sidecar"), "/var/lib/pum-sidecar has been kept")
	s.Expect(s.Do("find layers/usr -path '*pum-sidecar*'"), "^$")
	s.Expect(s.Do(kept), before)

	s.Do("tar -C /usr/local --strip-components=1 --no-overwrite-dir -xzf dist/pum-sidecar-1.2.3-linux-*.tar.gz")
	s.Do("cd /usr/local/share/doc/pum-sidecar; ls docs/install.md examples/asterisk/pum.toml; grep -q 'hashicorp/go-plugin' copyright")
	s.Expect(s.Do("find /usr/local/share/doc/pum-sidecar -name '*.go'"), "^$")
	s.startService("/usr/local")
	s.Reaches(pbx.Phone("1101"), "1001", pbx.Phone("1102"))
}

// TestMakeInstall installs what has been committed.
func TestMakeInstall(t *testing.T) {
	t.Parallel()
	s := newSystem(t)
	s.Do(fmt.Sprintf("git clone -q 'file://%s' clone", s.checkout))
	s.hide(s.checkout)
	s.Do("make -C clone release")
	// As under sudo, which has no Go on its PATH.
	steps := s.Do("mkdir no-go; ln -s /bin/false no-go/go; PATH=$PWD/no-go:$PATH make -C clone install")
	version := s.Do("cd clone; packaging/version")
	s.hide(s.Path("clone"))
	s.Do(strings.Join(regexp.MustCompile(`(?m)^  (systemd-|pum-sidecar ).*`).FindAllString(steps, -1), "\n"))
	s.Expect(s.Do("command -v pum-sidecar; pum-sidecar version"), "^/usr/local/bin/pum-sidecar\npum-sidecar "+regexp.QuoteMeta(version)+"$")
	s.checkUnit("/usr/local")
	s.roam("/usr/local")

	s.Do("umount clone; make -C clone uninstall; test -s /var/lib/pum-sidecar/secret.key")
	s.Expect(s.Do("find layers/usr -path '*pum-sidecar*'"), "^$")

	const staged = ` DESTDIR="$PWD/a stage" PREFIX=/opt/pum SHIM=no`
	s.Do("make -C clone install" + staged + "; test ! -e /opt/pum; test ! -e 'a stage/opt/pum/lib/pum-sidecar'")
	s.Expect(s.Read("a stage/opt/pum/lib/systemd/system/pum-sidecar.service"), "ExecStart=/opt/pum/bin/pum-sidecar serve")
	s.Expect(s.Do("make -s -C clone uninstall"+staged+" >/dev/null; find 'a stage' -type f"), "^$")
}

func TestVersionsAreInOrder(t *testing.T) {
	t.Parallel()
	a := rehearsal.New(t)
	script, err := filepath.Abs("version")
	a.Must(err)
	const commit = "git -c user.name=test -c user.email=test@example.com commit -q --allow-empty -m next"
	last := "0"
	for _, step := range []string{":", "git init -q;" + commit, "git tag v1.0.0-rc1", commit, "git tag v1.0.0", commit} {
		next := strings.TrimSpace(a.Do(step + "; '" + script + "'"))
		a.Do("dpkg --validate-version " + next + "; dpkg --compare-versions " + last + " lt " + next)
		last = next
	}
	a.Expect(last, `^1\.0\.0\+1\.g[0-9a-f]+$`)
}

func TestComposeConfigurationLoads(t *testing.T) {
	t.Setenv("ARI_PASSWORD", "change-me")
	if _, err := config.Load("../examples/compose/config/pum-sidecar.toml"); err != nil {
		t.Error(err)
	}
}
