package doctor_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func TestShim(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	s.addPeer("paris", "2", "spans = [1]")
	s.add("end", "[pri]\nsocket = \"run/pri.sock\"\nuser = \"no-such-user\"")
	s.Doctor("", stopped, "failure shim user: there is no user", "failure shim socket: .*no such file", "warning shim paris spans: only a running node")
	s.Edit(file, "no-such-user", fmt.Sprint(os.Getuid()))
	s.Do("mkdir -m 777 run")
	s.Doctor("", stopped, "warning shim socket: every user can write")
	s.Do("chmod 755 run; touch run/pri.sock")
	s.Doctor("", stopped, "failure shim socket: .*is no socket")
	s.Do("rm run/pri.sock")

	s.serve()
	const absent = "failure shim paris spans: .*the shim has not connected.* => start Asterisk with LD_PRELOAD=/.*/libpum-pri.so and PUM_SHIM_SOCKET=/.*/run/pri.sock"
	s.Doctor("", "ok shim socket", absent)
	s.Do("rm run/pri.sock")
	s.Doctor("", "failure shim socket: .*is missing", absent)
}

// startPBX runs real libpri on one end of a D-channel.
func (s *site) startPBX(side string, channel *os.File, env ...string) *lab.Process {
	s.Helper()
	cmd := exec.Command(s.Path("pbx"), side, "1")
	cmd.Env, cmd.ExtraFiles = env, []*os.File{channel}
	_, err := cmd.StdinPipe() // it runs until this closes
	s.Must(err)
	pbx, err := lab.StartProcess("the PBX", cmd)
	s.Must(err)
	s.Cleanup(pbx.Kill)
	return pbx
}

func TestShimInLibpri(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	source, err := filepath.Abs("../../../connectors/asterisk/pri")
	s.Must(err)
	s.Do(fmt.Sprintf(`make -C '%s/shim' OUT="$PWD/shim.so"; cc -rdynamic -o pbx '%[1]s/testdata/pbx.c' -lpri`, source))
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC, 0)
	s.Must(err)
	near, far := os.NewFile(uintptr(pair[0]), "near"), os.NewFile(uintptr(pair[1]), "far")
	defer near.Close()
	defer far.Close()

	s.addPeer("paris", "2", "spans = [1]")
	s.add("end", "[pri]\nsocket = \"pri.sock\"\nuser = \"54321\"")
	node := s.serve()
	standby, shim := newSite(t), "LD_PRELOAD="+s.Path("shim.so")
	sockets := "PUM_SHIM_SOCKET=" + s.Path("pri.sock") + ":" + standby.Path("pri.sock")
	pbx := s.startPBX("network", near, shim, sockets)
	s.awaitOutput("peers", "may connect")
	s.Doctor("", "failure shim paris spans: .*only 54321 may connect => set pri.user")

	s.Must(node.Stop(s.Ctx))
	s.Edit(file, "54321", fmt.Sprint(os.Getuid()))
	s.serve()
	s.awaitOutput("peers", "D-channel is down")
	s.Doctor("", "failure shim paris spans: .*D-channel is down => .*pri show spans")

	s.startPBX("user", far)
	s.awaitOutput("status", "ready")
	s.Doctor("", `ok shim paris spans: the shim serves one of the spans \[1\]`)

	standby.addPeer("paris", "2", "spans = [1]")
	standby.add("end", "[pri]\nsocket = \"pri.sock\"\nuser = \"%d\"", os.Getuid())
	standby.serve()
	standby.awaitOutput("peers", "stands by")
	standby.Doctor("", "ok shim paris spans: another node serves them")

	pbx.Kill()
	s.Do("cc -shared -o libpri.so.1.4 -Wl,-Bsymbolic-functions,-soname,libpri.so.1.4,--whole-archive,-l:libpri.a,--no-whole-archive")
	s.startPBX("network", near, shim, sockets, "LD_LIBRARY_PATH="+s.Dir)
	s.awaitOutput("peers", "interposed")
	s.Doctor("", "failure shim paris spans: .*cannot be interposed.* => see the first step")
}
