//go:build linux

package pri

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/tshark"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// limit bounds every wait. Only a failing test reaches it.
const limit = 90 * time.Second

// built holds what the tests compile, each thing once.
var built string

func TestMain(m *testing.M) {
	var err error
	if built, err = os.MkdirTemp("", "pri"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(built)
	m.Run()
}

// artifact returns a function that builds a file on first use. $OUT in the command is its path.
func artifact(name string, command ...string) func(testing.TB) string {
	build := sync.OnceValues(func() (string, error) {
		path := filepath.Join(built, name)
		for i := range command {
			command[i] = strings.ReplaceAll(command[i], "$OUT", path)
		}
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return "", err
		}
		if out, err := exec.Command(command[0], command[1:]...).CombinedOutput(); err != nil {
			return "", fmt.Errorf("%q, which needs gcc, make and libpri-dev: %w\n%s", command, err, out)
		}
		return path, nil
	})
	return func(t testing.TB) string {
		t.Helper()
		path, err := build()
		if err != nil {
			t.Fatal(err)
		}
		return path
	}
}

const sanitizers = "-fsanitize=address,undefined -fno-sanitize-recover=all"

var (
	// patientShim waits long for verdicts, so that a loaded machine does not detach it.
	patientShim = artifact("patient.so", "make", "-C", "shim", "OUT=$OUT", "CFLAGS=-O1 -g -DVERDICT_MS=60000 "+sanitizers)
	promptShim  = artifact("prompt.so", "make", "-C", "shim", "OUT=$OUT", "CFLAGS=-O1 -g "+sanitizers)
	pbxProgram  = artifact("pbx", "gcc", "-O1", "-Wall", "-Wextra", "-Werror", "-rdynamic", "-o", "$OUT", "testdata/pbx.c", "-lpri")
	asanRuntime = artifact("libasan.so", "sh", "-c", `ln -s "$(gcc -print-file-name=libasan.so)" $OUT`)
	sidecar     = artifact("pum-sidecar", "go", "build", "-o", "$OUT", "../../../cmd/pum-sidecar")
)

// withShim returns the environment in which a PBX loads a sanitised shim.
func withShim(t testing.TB, shim string, sockets ...string) []string {
	// libpri never frees a D-channel, which would count as a leak.
	return []string{"LD_PRELOAD=" + asanRuntime(t) + " " + shim, "ASAN_OPTIONS=detect_leaks=0", "PUM_SHIM_SOCKET=" + strings.Join(sockets, ":")}
}

// shortDir is a directory whose name leaves room for a socket's.
func shortDir(t testing.TB) string {
	dir, err := os.MkdirTemp(built, "")
	must(t, err)
	return dir
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// eventually polls for a condition that raises no event.
func eventually(t testing.TB, try func() error) {
	t.Helper()
	for deadline := time.Now().Add(limit); ; time.Sleep(5 * time.Millisecond) {
		if err := try(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

// A transcript is a process's output, line by line.
type transcript struct {
	mu    sync.Mutex
	lines []string
	times []time.Time
	taken map[int]bool
	grown chan struct{}
}

func record(from io.Reader) *transcript {
	s := &transcript{taken: map[int]bool{}, grown: make(chan struct{})}
	go func() {
		for lines := bufio.NewScanner(from); lines.Scan(); {
			s.mu.Lock()
			s.lines, s.times = append(s.lines, lines.Text()), append(s.times, time.Now())
			close(s.grown)
			s.grown = make(chan struct{})
			s.mu.Unlock()
		}
	}()
	return s
}

// await takes the first line not yet taken that has text, and returns its words.
func (s *transcript) await(t testing.TB, text string) []string {
	t.Helper()
	for i, timeout := 0, time.After(limit); ; {
		s.mu.Lock()
		for ; i < len(s.lines); i++ {
			if line := s.lines[i]; !s.taken[i] && strings.Contains(line, text) {
				s.taken[i] = true
				s.mu.Unlock()
				return strings.Fields(line)
			}
		}
		grown := s.grown
		s.mu.Unlock()
		select {
		case <-grown:
		case <-timeout:
			t.Fatalf("no %q in:\n%s", text, strings.Join(s.with(""), "\n"))
		}
	}
}

func (s *transcript) with(text string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(s.lines), func(line string) bool { return !strings.Contains(line, text) })
}

// A pbx is testdata/pbx.c, running.
type pbx struct {
	*transcript
	commands io.Writer
}

func (p *pbx) do(t testing.TB, words ...any) {
	t.Helper()
	_, err := fmt.Fprintln(p.commands, words...)
	must(t, err)
}

func (p *pbx) makeOrdinaryCalls(t testing.TB, count int) {
	t.Helper()
	p.do(t, "ordinary", count)
	p.await(t, "completed")
}

// startPBX returns a PBX and the far end of its D-channel.
func startPBX(t testing.TB, env []string, args ...string) (*pbx, net.Conn) {
	t.Helper()
	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC, 0)
	must(t, err)
	near, far := os.NewFile(uintptr(pair[0]), "near"), os.NewFile(uintptr(pair[1]), "far")
	defer near.Close()
	defer far.Close()
	line, err := net.FileConn(far)
	must(t, err)

	var stderr bytes.Buffer
	cmd := exec.Command(pbxProgram(t), args...)
	cmd.Env, cmd.ExtraFiles, cmd.Stderr = env, []*os.File{near}, &stderr
	commands, err := cmd.StdinPipe()
	must(t, err)
	events, err := cmd.StdoutPipe()
	must(t, err)
	must(t, cmd.Start())
	p := &pbx{record(events), commands}
	t.Cleanup(func() {
		commands.Close()
		if err := cmd.Wait(); err != nil || stderr.Len() > 0 {
			t.Errorf("the PBX ended with %v:\n%s", err, &stderr)
		}
		line.Close()
		if faults := slices.Concat(p.with("errno "), p.with("lost ")); len(faults) > 0 {
			t.Errorf("the PBX reported %q", faults)
		}
	})
	return p, line
}

// A cable joins the D-channels of two PBXs, and records the messages on it.
type cable struct {
	network, user *pbx // on spans 1 and 2
	ends          [2]net.Conn

	mu       sync.Mutex
	cut      bool
	messages [][]byte
}

// plug starts two PBXs with these environments, and waits for their data link.
func plug(t testing.TB, network, user []string, more ...string) *cable {
	t.Helper()
	c := new(cable)
	c.network, c.ends[0] = startPBX(t, network, append([]string{"network", "1"}, more...)...)
	c.user, c.ends[1] = startPBX(t, user, append([]string{"user", "2"}, more...)...)
	go c.carry(c.ends[0], c.ends[1])
	go c.carry(c.ends[1], c.ends[0])
	c.network.await(t, "link-up")
	c.user.await(t, "link-up")
	return c
}

func (c *cable) carry(from, to net.Conn) {
	const header, checkSequence = 4, 2
	var last []byte
	for buffer := make([]byte, 2048); ; {
		size, err := from.Read(buffer)
		if err != nil {
			return
		}
		frame := buffer[:size]
		c.mu.Lock()
		cut := c.cut
		if isIFrame := frame[2]&1 == 0; isIFrame && !cut && !bytes.Equal(frame, last) {
			last = slices.Clone(frame)
			c.messages = append(c.messages, last[header:size-checkSequence])
		}
		c.mu.Unlock()
		if !cut {
			_, _ = to.Write(frame) // the far PBX may have ended
		}
	}
}

func (c *cable) setCut(cut bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cut = cut
}

// release sends each end a DISC frame, so that it need not wait for its timers to find the link gone.
func (c *cable) release(t testing.TB) {
	for i, address := range []byte{0x00, 0x02} {
		_, err := c.ends[i].Write([]byte{address, 0x01, 0x53, 0, 0})
		must(t, err)
	}
}

func (c *cable) captured() [][]byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.messages)
}

// find waits for a message of a type to cross the cable with an APDU that suits.
func (c *cable) find(t testing.TB, kind qsig.MessageType, suits func(qsig.APDU) bool) (found qsig.Message) {
	t.Helper()
	eventually(t, func() error {
		var seen []string
		for _, raw := range c.captured() {
			found, _ = qsig.ParseMessage(raw)
			apdus, _ := found.APDUs()
			if found.Type == kind && (suits == nil || slices.ContainsFunc(apdus, suits)) {
				return nil
			}
			seen = append(seen, fmt.Sprint(found.Type, apdus))
		}
		return fmt.Errorf("no such %v among:\n%s", kind, strings.Join(seen, "\n"))
	})
	return found
}

func invokeOf(op qsig.Opcode) func(qsig.APDU) bool {
	return func(apdu qsig.APDU) bool { return invokes(apdu, op) }
}

// checkWithTshark has Wireshark read all that crossed the cable, and find these operations there.
func (c *cable) checkWithTshark(t testing.TB, operations ...qsig.Opcode) {
	t.Helper()
	messages := c.captured()
	for i, packet := range tshark.Dissect(t, messages) {
		if len(packet.Marks) > 0 || len(messages[i]) > n201 || bytes.Contains(messages[i], []byte(tokenPrefix)) {
			t.Errorf("%x is too long, has a token, or is marked: %q", messages[i], packet.Marks)
		}
		operations = slices.DeleteFunc(operations, func(op qsig.Opcode) bool { return slices.Contains(packet.Opcodes, op) })
	}
	if len(operations) > 0 {
		t.Errorf("tshark did not find %v", operations)
	}
}
