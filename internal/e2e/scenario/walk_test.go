package scenario

import (
	"errors"
	"net"
	"os"
	"os/exec"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func callsFollowTheUser(w *world) {
	anna, atParis, atBerlin := w.berlin.user("Anna"), w.paris.desk(), w.berlin.desk()
	callers := []*phone{w.berlin.desk(), w.paris.desk()}
	everyoneReaches := func(callee *phone) {
		for _, caller := range callers {
			shown := caller.reaches(anna.Number, callee)
			equal(w, "the caller shown", shown.From, caller.party())
			equal(w, "the user in the Diversion header", shown.Diversion.Number, anna.Number)
		}
	}

	atParis.converse("*11", normal, keyIn(anna.Number, pin), hear(connectors.LoggedIn))
	everyoneReaches(atParis)

	atBerlin.converse("*11", normal, keyIn(anna.Number, pin), hear(connectors.LoggedIn))
	everyoneReaches(atBerlin)
	atParis.waitUsers()
	equal(w, "the caller shown from the old desk", atParis.reaches(atBerlin.User, atBerlin).From, atParis.party())

	atBerlin.converse("*12", normal, hear(connectors.LoggedOut))
	for _, caller := range callers {
		equal(w, "the SIP status", caller.isRefused(anna.Number, absent), 480)
	}
}

func ordinaryCallsAreUntouched(w *world) {
	caller := w.berlin.desk()
	for _, callee := range []*phone{w.berlin.desk(), w.paris.desk()} {
		shown := caller.reaches(callee.User, callee)
		equal(w, "the caller shown", shown.From, caller.party())
		equal(w, "the Diversion header", shown.Diversion, lab.Party{})
	}
	caller.reaches(national, w.berlin.plugIn(lab.Carrier))
	for _, nobodys := range []string{"1999", "2999", "7777"} {
		equal(w, "the SIP status", caller.isRefused(nobodys, unallocated), 404)
	}
}

func linkCarriesTheStandardOperations(w *world) {
	args, filter := []string{"-i", "lo", "-l", "-T", "fields", "-e", "qsig.operation", "-e", "_ws.malformed", "-e", "_ws.expert.group"}, []string{}
	for _, s := range w.network.Sites {
		_, port, _ := strings.Cut(s.Nodes[0].QSIG, ":")
		filter = append(filter, "tcp port "+port)
	}
	command := exec.Command("tshark", append(args, "-Y", "q931 || _ws.malformed", "-f", strings.Join(filter, " or "))...)
	command.Env = append(os.Environ(), "TMPDIR="+w.TempDir())
	capture, err := lab.StartProcess("tshark", command)
	w.must(err)
	defer func() { _ = capture.Stop(w.ctx) }()
	_, err = capture.WaitLine(w.ctx, 0, `^\t`) // the links' probes show that the capture is running
	w.must(err)

	anna, atParis := w.berlin.user("Anna"), w.paris.desk()
	w.paris.desk().reaches(anna.Number, atParis.seat(anna))
	w.berlin.desk().seat(anna)
	atParis.waitUsers()
	w.paris.run("logout", "--desk", atParis.seat(anna).User)

	for operation, code := range map[string]string{"pumRegistr": "89", "pumDelReg": "90", "pumDe-reg": "91", "pumiEnquiry": "93"} {
		if _, err := capture.WaitLine(w.ctx, 0, `^(\d+,)*`+code+`\b`); err != nil {
			w.Fatalf("tshark saw no %s: %v", operation, err)
		}
	}
	for _, line := range capture.Lines() {
		const malformedGroup = "117440512"
		if strings.Contains(line, "alformed") || strings.Contains(line, malformedGroup) {
			w.Errorf("tshark marks a packet: %s", line)
		}
	}
}

func garbageOnTheQSIGPort(w *world) {
	anna, process := w.berlin.user("Anna"), w.berlin.node().Process
	mark := len(process.Lines())
	conn, err := net.Dial("tcp", w.berlin.node().QSIG)
	w.must(err)
	defer conn.Close()
	deadline, _ := w.ctx.Deadline()
	w.must(conn.SetDeadline(deadline))
	_, err = conn.Write([]byte("GET / HTTP/1.1\r\n\r\n"))
	w.must(err)
	if _, err := conn.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		w.Fatalf("the connection was not closed: %v", err)
	}
	_, err = process.WaitLine(w.ctx, mark, "TPKT")
	w.must(err)

	w.paris.desk().reaches(anna.Number, w.paris.desk().seat(anna))
	for _, line := range w.paris.node().Process.Lines() {
		if strings.Contains(line, "link") && strings.Contains(line, "EOF") {
			w.Errorf("the peer's link suffered: %s", line)
		}
	}
}
