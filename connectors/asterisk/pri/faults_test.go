//go:build linux

package pri

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

func TestCallsGoOnWhileTheSidecarIsAbsentKilledOrFrozen(t *testing.T) {
	t.Parallel()
	berlin, paris := newProcess(t, sidecar(t), 1, os.Getuid()), newProcess(t, sidecar(t), 2, os.Getuid())
	must(t, paris.run("", "user", "add", "2001", "--pin", pin))
	berlin.kill()
	c := plug(t, withShim(t, promptShim(t), berlin.socket), withShim(t, patientShim(t), paris.socket))
	logsIn := func(desk string) {
		t.Helper()
		eventually(t, func() error { return berlin.run("", "login", "2001", desk, "--pin", pin) })
		must(t, paris.run(desk, "locate", "2001"))
	}
	c.network.makeOrdinaryCalls(t, 10)
	berlin.start(t)
	logsIn("1500")

	c.network.do(t, "call", "2500", "1500")
	c.user.await(t, "ring 1")
	c.network.do(t, "ordinary", 200)
	berlin.kill()
	c.network.await(t, "completed")
	berlin.start(t)
	logsIn("1501")

	berlin.signal(t, syscall.SIGSTOP)
	c.network.makeOrdinaryCalls(t, 200)
	c.network.await(t, "it gave no verdict in time")
	berlin.signal(t, syscall.SIGCONT)
	logsIn("1502")

	c.user.do(t, "answer", 1) // it has been ringing throughout
	c.network.await(t, "answered 1")
}

func TestAStandbyTakesOverAndGivesBack(t *testing.T) {
	t.Parallel()
	first, second, paris := newProcess(t, sidecar(t), 1, os.Getuid()), newProcess(t, sidecar(t), 1, os.Getuid()), newProcess(t, sidecar(t), 2, os.Getuid())
	must(t, paris.run("", "user", "add", "2001", "--pin", pin))
	plug(t, withShim(t, patientShim(t), first.socket, second.socket), withShim(t, patientShim(t), paris.socket))
	serves := func(serving *process, desk string) {
		t.Helper()
		eventually(t, func() error { return serving.run("", "login", "2001", desk, "--pin", pin) })
	}
	standsBy := func() {
		t.Helper()
		eventually(t, func() error {
			if err := second.run("", "locate", "2001"); !strings.Contains(fmt.Sprint(err), "this one stands by") {
				return errors.Join(errors.New("the second node does not stand by"), err)
			}
			return nil
		})
	}
	serves(first, "1500")
	standsBy()
	first.kill()
	serves(second, "1501")
	first.start(t)
	serves(first, "1502")
	standsBy()
}

// A scriptedNode breaks the protocol as no real node does.
type scriptedNode struct {
	net.Listener
	socket string
}

func newScriptedNode(t *testing.T) scriptedNode {
	socket := filepath.Join(shortDir(t), "pri.sock")
	listener, err := net.Listen(network, socket)
	must(t, err)
	t.Cleanup(func() { listener.Close() })
	return scriptedNode{listener, socket}
}

func next(t *testing.T, conn net.Conn, kind byte) datagram {
	t.Helper()
	d, err := readDatagram(conn, make([]byte, headerSize+maxMessage))
	if err != nil || d.kind != kind {
		t.Fatalf("got %q, %v; want %q", d.kind, err, kind)
	}
	return d
}

func (n scriptedNode) attach(t *testing.T) net.Conn {
	t.Helper()
	conn, err := n.Accept()
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	next(t, conn, typeHello)
	must(t, datagram{kind: typeAttach, payload: []byte{protocolVersion}}.writeTo(conn))
	next(t, conn, typeState)
	return conn
}

// questionsUntilClosed counts what the shim asks of a node that never answers.
func questionsUntilClosed(conn net.Conn) (count int) {
	for buffer := make([]byte, headerSize+maxMessage); ; {
		d, err := readDatagram(conn, buffer)
		if err != nil {
			return count
		}
		if d.kind != typeState {
			count++
		}
	}
}

func TestTwoFrozenNodesCostOneStall(t *testing.T) {
	t.Parallel()
	first, second := newScriptedNode(t), newScriptedNode(t)
	c := plug(t, withShim(t, promptShim(t), first.socket, second.socket), nil)
	serving, standby := first.attach(t), second.attach(t)
	c.network.makeOrdinaryCalls(t, 20)
	if stalls := questionsUntilClosed(serving) + questionsUntilClosed(standby); stalls != 1 {
		t.Errorf("%d stalls, want 1", stalls)
	}
}

func TestABadDatagramDetachesTheNodeAndSparesTheCall(t *testing.T) {
	t.Parallel()
	for name, answer := range map[string]func(sequence []byte) []byte{
		"cut short":           func([]byte) []byte { return []byte{typeDrop} },
		"of no known type":    func(s []byte) []byte { return append([]byte{'?', 0}, s...) },
		"for another message": func(s []byte) []byte { return []byte{typeDrop, 0, s[0], s[1] + 1} },
		"an empty message":    func(s []byte) []byte { return append([]byte{typeReplace, 0}, s...) },
		"a huge message": func(s []byte) []byte {
			return append(append([]byte{typeReplace, 0}, s...), make([]byte, maxMessage+1)...)
		},
		"more than a frame": func([]byte) []byte { return append([]byte{typeInject, 0, 0, 0}, make([]byte, n201+1)...) },
		"another version":   func([]byte) []byte { return []byte{typeAttach, 0, 0, 0, protocolVersion + 1} },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node := newScriptedNode(t)
			c := plug(t, withShim(t, patientShim(t), node.socket), nil)
			conn := node.attach(t)
			c.network.do(t, "ordinary", 3)
			sequence := next(t, conn, typeTransmitted).sequence
			_, err := conn.Write(answer([]byte{byte(sequence >> 8), byte(sequence)}))
			must(t, err)
			c.network.await(t, "does not keep to this version of the protocol")
			c.network.await(t, "completed")
		})
	}
}

// serveSpan1 runs a server that only Asterisk's user may use.
func serveSpan1(t testing.TB, user int) (*Server, string) {
	socket := filepath.Join(shortDir(t), "pri.sock")
	server, err := Listen(Config{Socket: socket, User: strconv.Itoa(user)})
	must(t, err)
	server.SetPeers([]Peer{{Name: "paris", Spans: []int{1}}})
	background(t, server.Run)
	return server, socket
}

func awaitCause(t *testing.T, server *Server, cause string) {
	t.Helper()
	eventually(t, func() error {
		if err := server.Link("paris").Ready(); !strings.Contains(fmt.Sprint(err), cause) {
			return errors.Join(fmt.Errorf("want %q", cause), err)
		}
		return nil
	})
}

var symbolicLibpri = artifact("symbolic/libpri.so.1.4", "gcc", "-shared", "-o", "$OUT",
	"-Wl,-Bsymbolic-functions,-soname,libpri.so.1.4,--whole-archive,-l:libpri.a,--no-whole-archive")

func TestALibpriThatCannotBeInterposedIsReported(t *testing.T) {
	t.Parallel()
	server, socket := serveSpan1(t, os.Getuid())
	c := plug(t, append(withShim(t, patientShim(t), socket), "LD_LIBRARY_PATH="+filepath.Dir(symbolicLibpri(t))), nil)
	c.network.await(t, "-Bsymbolic-functions")
	awaitCause(t, server, "-Bsymbolic-functions")
	c.network.makeOrdinaryCalls(t, 3)
}

func TestASpanAttachesAgainAfterDahdiRestart(t *testing.T) {
	t.Parallel()
	server, socket := serveSpan1(t, os.Getuid())
	c := plug(t, withShim(t, patientShim(t), socket), nil)
	eventually(t, server.Link("paris").Ready)
	old, _ := server.span(1)
	c.network.do(t, "restart")
	eventually(t, func() error {
		on, err := server.span(1)
		if on == old || server.Detaches() != 1 {
			return errors.New("the old D-channel is still attached")
		}
		return err
	})
	c.network.makeOrdinaryCalls(t, 3)
}

func TestOtherKindsOfSpanAreLeftAlone(t *testing.T) {
	t.Parallel()
	const euroISDN = "5"
	c := plug(t, withShim(t, patientShim(t), "/nowhere"), nil, euroISDN)
	c.network.makeOrdinaryCalls(t, 3)
	c.network.do(t, "skip", 0x7fff)
	if highest, said := c.network.await(t, "highest")[1], c.network.with("pum-sidecar"); highest != "32767" || len(said) > 0 {
		t.Errorf("its references end at %s, and the shim said %q", highest, said)
	}
}

func TestTheShimNamesWhatIsWrongWithItsSetting(t *testing.T) {
	t.Parallel()
	for sockets, want := range map[string]string{
		"":                       "PUM_SHIM_SOCKET is not set",
		"/nowhere/pri.sock":      "without the sidecar at /nowhere/pri.sock: No such file",
		strings.Repeat("x", 108): "up to 107 bytes",
		"/a::/b:/c:/d:/e:":       "up to 4 paths",
	} {
		c := plug(t, withShim(t, patientShim(t), sockets), nil)
		c.network.await(t, want)
		c.network.makeOrdinaryCalls(t, 1)
	}
}

func TestTheSocketIsForAsterisksUserAlone(t *testing.T) {
	t.Parallel()
	server, socket := serveSpan1(t, os.Getuid()+1)
	c := plug(t, withShim(t, patientShim(t), socket), nil)
	awaitCause(t, server, fmt.Sprintf("it comes from user %d", os.Getuid()))
	c.network.makeOrdinaryCalls(t, 1)

	_, socket = serveSpan1(t, os.Getuid())
	if info, err := os.Stat(socket); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("got %v, %v; want mode 600", info, err)
	}
}

func TestAShimOfAnotherVersionIsRefused(t *testing.T) {
	t.Parallel()
	server, socket := serveSpan1(t, os.Getuid())
	conn, err := net.Dial(network, socket)
	must(t, err)
	defer conn.Close()
	must(t, datagram{kind: typeHello, payload: []byte{protocolVersion + 1}}.writeTo(conn))
	awaitCause(t, server, "the shim speaks version 2")
}

func TestListenTakesOnlyAFreePath(t *testing.T) {
	t.Parallel()
	_, used := serveSpan1(t, os.Getuid())
	file := filepath.Join(shortDir(t), "file")
	must(t, os.WriteFile(file, nil, 0o600))
	for socket, want := range map[string]string{used: "is in use", file: "is no socket", strings.Repeat("x", 108): "too long", "/nowhere/pri.sock": "no such file"} {
		if _, err := Listen(Config{Socket: socket, User: "0"}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", socket, err, want)
		}
	}
	if _, err := Listen(Config{Socket: file, User: "no-such-user"}); !strings.Contains(fmt.Sprint(err), "no-such-user") {
		t.Errorf("got %v", err)
	}
}
