package lab

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
)

// scriptedSwitch makes messages cross, which a real switch does only by chance.
type scriptedSwitch struct {
	*testing.T
	ctx    context.Context
	socket net.PacketConn
	phone  *Phone
	peer   net.Addr
	seen   map[string]bool // requests, so that a repeated one is taken only once
}

func newScriptedSwitch(t *testing.T) *scriptedSwitch {
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	t.Cleanup(cancel)
	socket, err := net.ListenPacket("udp", address(0))
	check(t, err)
	context.AfterFunc(ctx, func() { socket.Close() })
	s := &scriptedSwitch{T: t, ctx: ctx, socket: socket, seen: map[string]bool{}}
	registered := make(chan error, 1)
	go func() {
		var err error
		s.phone, err = NewPhoneWithPassword(ctx, socket.LocalAddr().String(), "1001", "secret")
		registered <- err
	}()
	s.respond(s.expect(sip.REGISTER), sip.StatusOK)
	check(t, <-registered)
	t.Cleanup(s.phone.Close)
	return s
}

func (s *scriptedSwitch) read(awaited string) sip.Message {
	s.Helper()
	buffer := make([]byte, 4096)
	n, peer, err := s.socket.ReadFrom(buffer)
	if err != nil {
		s.Fatalf("the phone sent no %s: %v", awaited, err)
	}
	s.peer = peer
	message, err := sip.ParseMessage(buffer[:n])
	check(s.T, err)
	return message
}

func (s *scriptedSwitch) expect(method sip.RequestMethod) *sip.Request {
	s.Helper()
	for {
		request, ok := s.read(string(method)).(*sip.Request)
		if ok && request.Method == method && !s.seen[request.CSeq().Value()] {
			s.seen[request.CSeq().Value()] = true
			return request
		}
	}
}

func (s *scriptedSwitch) send(message string) {
	s.Helper()
	_, err := s.socket.WriteTo([]byte(message), s.peer)
	check(s.T, err)
}

func (s *scriptedSwitch) respond(request *sip.Request, status int, headers ...sip.Header) {
	s.Helper()
	response := sip.NewResponseFromRequest(request, status, "Scripted", nil)
	if request.IsInvite() && response.IsSuccess() {
		response = sip.NewSDPResponseFromRequest(request, request.Body())
		response.AppendHeader(sip.NewHeader("Contact", fmt.Sprintf("<sip:%s>", s.socket.LocalAddr())))
	}
	for _, header := range headers {
		response.AppendHeader(header)
	}
	s.send(response.String())
}

func (s *scriptedSwitch) request(method sip.RequestMethod, branch int, headers, body string) {
	s.Helper()
	s.send(fmt.Sprintf("%s sip:1001@%s SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK%d\r\nCSeq: 1 %[1]s\r\n%[5]sContent-Length: %d\r\n\r\n%s",
		method, s.peer, s.socket.LocalAddr(), branch, headers, len(body), body))
}

func (s *scriptedSwitch) dial() (*Call, *sip.Request) {
	s.Helper()
	call, err := s.phone.Dial("2001")
	check(s.T, err)
	return call, s.expect(sip.INVITE)
}

// hangUp starts to hang up, and returns how to check the call's end.
func (s *scriptedSwitch) hangUp(call *Call) (endsWith func(status int)) {
	done := make(chan error, 1)
	go func() { done <- call.HangUp(s.ctx) }()
	return func(status int) {
		s.Helper()
		check(s.T, <-done)
		if outcome, err := call.WaitEnd(s.ctx); err != nil || outcome.Status != status {
			s.Errorf("the call ended with %+v, %v; want the status %d", outcome, err, status)
		}
	}
}

func TestAnswerThatCrossesTheCancelIsHungUp(t *testing.T) {
	s := newScriptedSwitch(t)
	call, invite := s.dial()
	s.respond(invite, sip.StatusRinging)
	endsWith := s.hangUp(call)
	s.respond(s.expect(sip.CANCEL), sip.StatusOK)
	s.respond(invite, sip.StatusOK)
	s.expect(sip.ACK)
	s.respond(s.expect(sip.BYE), sip.StatusOK)
	endsWith(sip.StatusOK)
}

func TestCancelFollowsAChallengedInvite(t *testing.T) {
	s := newScriptedSwitch(t)
	call, invite := s.dial()
	s.respond(invite, sip.StatusTrying)
	endsWith := s.hangUp(call)
	s.respond(s.expect(sip.CANCEL), sip.StatusOK)
	s.respond(invite, sip.StatusUnauthorized, sip.NewHeader("WWW-Authenticate", `Digest realm="lab", nonce="1"`))
	invite = s.expect(sip.INVITE)
	s.respond(invite, sip.StatusTrying)
	cancel := s.expect(sip.CANCEL)
	if got, want := cancel.Via().Value(), invite.Via().Value(); got != want {
		t.Errorf("the CANCEL is for %s, want %s", got, want)
	}
	s.respond(cancel, sip.StatusOK)
	s.respond(invite, sip.StatusRequestTerminated)
	endsWith(sip.StatusRequestTerminated)
}

func TestBothEndsHangUpAtOnce(t *testing.T) {
	s := newScriptedSwitch(t)
	call, invite := s.dial()
	s.respond(invite, sip.StatusOK)
	check(t, call.WaitAnswer(s.ctx))
	endsWith := s.hangUp(call)
	bye := s.expect(sip.BYE)
	s.respond(bye, sip.StatusCallTransactionDoesNotExists)
	s.request(sip.BYE, 1, fmt.Sprintf("From: %s\r\nTo: %s\r\n%s\r\n", bye.To().Value(), bye.From().Value(), bye.CallID()), "")
	endsWith(sip.StatusOK)
}

func TestWaitingForARefusedCallEndsWithIt(t *testing.T) {
	s := newScriptedSwitch(t)
	call, invite := s.dial()
	s.respond(invite, sip.StatusBusyHere)
	if _, err := s.phone.WaitRingOf(s.ctx, call); err == nil || !strings.Contains(err.Error(), "Status:486") {
		t.Errorf("got %v", err)
	}
}

func TestLampKeepsTheOrderOfArrival(t *testing.T) {
	s := newScriptedSwitch(t)
	notify := func(messages int) {
		s.request(sip.NOTIFY, messages,
			fmt.Sprintf("From: <sip:lab@lab>;tag=1\r\nTo: <sip:1001@lab>\r\nCall-ID: %d\r\nEvent: message-summary\r\n", messages),
			fmt.Sprintf("Messages-Waiting: yes\r\nVoice-Message: %d/0\r\n", messages))
	}
	const last = 20
	for messages := 1; messages < last; messages++ {
		notify(messages)
	}
	notify(1) // repeated, as after a late response
	notify(last)
	check(t, s.phone.WaitLamp(s.ctx, last))
	shown, _ := s.phone.lamp.read()
	for i, messages := range shown {
		if messages != i+1 {
			t.Fatalf("the lamp showed %v", shown)
		}
	}
}
