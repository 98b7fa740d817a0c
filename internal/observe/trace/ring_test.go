package trace

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

func enquiry(number string) qsig.APDU {
	return must(qsig.PumiEnquiry.Invoke(2, qsig.PumiEnquiryArg{Number: qsig.Number(number), Elements: []byte{0x04, 0x03, 0x80, 0x90, 0xa3}}))
}

func inform(number string) string {
	apdu := must(qsig.PumiInform.Invoke(3, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: qsig.Number(number)}}))
	return hex.EncodeToString(must(qsig.AppendElements(nil, must(qsig.FacilityElements(apdu))...)))
}

func TestTheRingIsBoundedAndTellsOfAGap(t *testing.T) {
	ring := newRing()
	link, start := ring.Link(TCP, "paris", 0), ring.Latest()
	for ref := 1; ref <= Capacity+2; ref++ {
		link.Tap(encode(message(qsig.MsgStatusEnquiry, 0)), true) // a probe
		link.Tap(encode(message(qsig.MsgRelease, ref)), true)
	}
	first, next, missed := ring.Read(start, Filter{Checks: true}, 2)
	if !missed || first[0].CallRef != 3 || first[1].CallRef != 4 {
		t.Errorf("missed is %v, and the oldest are %+v", missed, first)
	}
	if second, _, missed := ring.Read(next, Filter{Checks: true}, 1); missed || second[0].CallRef != 5 {
		t.Errorf("missed is %v, and next come %+v", missed, second)
	}
	if none, next, _ := ring.Read(ring.Latest(), Filter{Checks: true}, 9); len(none) > 0 || next != ring.Latest() {
		t.Errorf("behind the latest come %+v and %d", none, next)
	}
}

func TestAnAuditPushesOutNoLogin(t *testing.T) {
	ring := newRing()
	link, start := ring.Link(TCP, "paris", 0), ring.Latest()
	question := encode(message(qsig.MsgSetup, 1, must(qsig.PumInterrog.Invoke(1, qsig.PumInterrogArg{User: user("1002")}))))
	link.Tap(encode(message(qsig.MsgSetup, 1, registration("1001"))), false)
	for range Capacity {
		link.Tap(question, true)
		link.Tap(encode(message(qsig.MsgReleaseComplete, -1)), false)
	}
	link.Tap(encode(message(qsig.MsgConnect, -1)), true)
	if messages, _, missed := ring.Read(start, Filter{}, 9); missed || len(messages) != 2 || messages[0].Summary != "pumRegistr" {
		t.Errorf("missed is %v, and there are %+v", missed, messages)
	}
	if messages, _, missed := ring.Read(start, Filter{Checks: true}, 2); !missed || messages[1].Summary != "pumInterrog" {
		t.Errorf("with checks, missed is %v, and there are %+v", missed, messages)
	}
}

// busyDay has two log-ins that overlap, of which one is a move, and then two calls.
func busyDay() *Ring {
	ring := newRing()
	paris, rome := ring.Link(TCP, "", 0), ring.Link(Span, "rome", 1)
	deletion := must(qsig.PumDelReg.Invoke(4, qsig.PumDelRegArg{User: user("1001"), HostingAddr: qsig.Number("3501")}))
	paris.Tap(encode(message(qsig.MsgSetup, 1, registration("1001"))), false)
	paris.Tap(encode(message(qsig.MsgSetup, 2, registration("1002"))), false)
	paris.Tap(encode(message(qsig.MsgConnect, -2, qsig.ReturnError(1, qsig.ErrFailedAuthentication))), true)
	paris.Tap(encode(message(qsig.MsgConnect, -1, must(qsig.PumRegistr.Return(1, qsig.PumRegistrRes{Number: qsig.Number("1001")})))), true)
	for _, segment := range must(qsig.Segment(message(qsig.MsgSetup, 1, deletion), 60)) {
		rome.Tap(encode(segment), true)
	}
	paris.Tap(encode(message(qsig.MsgSetup, 3, registration("1002"))), false)
	for ref := range 2 {
		time.Sleep(time.Millisecond)
		paris.Tap(encode(message(qsig.MsgSetup, 1+ref, enquiry("2001"))), true)
		paris.Tap(encode(message(qsig.MsgConnect, -1-ref)), false)
		ring.Verdict(Routing{Switch: "pbx", Number: "2001", Action: "route", Target: "2502"})
		ring.Header("paris", "2502", inform("2001"), true)
	}
	return ring
}

func TestFlowsJoinTheConnectionsOfOneProcedure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ring := busyDay()
		var got []string
		for _, flow := range ring.Flows(Filter{}, 9) {
			line := flow.Kind + " " + flow.Number
			for _, m := range flow.Messages {
				line += strings.TrimRight(fmt.Sprintf("; %s %s %s", m.Peer, m.Type, m.Summary), " ")
			}
			got = append(got, line)
		}
		call := "call 2001; paris SETUP pumiEnquiry; paris CONNECT;  verdict route 2502; paris SETUP pumiInform"
		if diff := cmp.Diff([]string{
			call, call, "log-in 1002; paris SETUP pumRegistr",
			"log-in 1002; paris SETUP pumRegistr; paris CONNECT pumUserFailedAuthentication",
			"log-in 1001; paris SETUP pumRegistr; paris CONNECT pumRegistr result; rome SETUP pumDelReg",
		}, got); diff != "" {
			t.Error(diff)
		}
		if messages, next, _ := ring.Read(0, Filter{Number: "1002"}, 9); len(messages) != 3 || next != ring.Latest() {
			t.Errorf("about 1002 are %+v", messages)
		}
	})
}

func TestWiresharkOpensTheCapture(t *testing.T) {
	var file bytes.Buffer
	pcap := must(NewPcap(&file))
	messages, _, _ := busyDay().Read(0, Filter{Checks: true}, 99)
	for _, m := range messages {
		must(pcap.Write(m))
	}
	if bytes.Contains(file.Bytes(), []byte(pin)) {
		t.Error("the capture has the PIN")
	}
	tshark := exec.Command("tshark", "-n", "-r", "-", "-T", "fields", "-E", "separator=/s", "-e", "ip.src", "-e", "q931.message_type",
		"-e", "qsig.operation", "-e", "qsig.pumr.pumUserPin", "-e", "_ws.expert.message", "-e", "_ws.malformed")
	tshark.Stdin = &file
	output, err := tshark.Output()
	if err != nil {
		t.Fatalf("tshark: %v", err)
	}
	var got []string
	for line := range strings.Lines(strings.ReplaceAll(string(output), ":", "")) {
		got = append(got, strings.TrimSpace(line))
	}
	const login, ask, answer, call = "192.0.2.2 0x05 89 2a2a2a2a2a2a2a2a", "192.0.2.1 0x05 93", "192.0.2.2 0x07", "192.0.2.1 0x05 95"
	want := []string{login, login, "192.0.2.1 0x07", "192.0.2.1 0x07 89", "192.0.2.1 0x05 90", login, ask, answer, call, ask, answer, call}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}
