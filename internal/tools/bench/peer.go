package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
	"github.com/pum-sidecar/pum-sidecar/qsig/tcp"
)

const invokeID = 1

// speech is a Bearer capability element: 64 kbit/s, A-law.
var speech = []byte{0x04, 0x03, 0x80, 0x90, 0xa3}

var errWrongAnswer = errors.New("wrong answer")

// A peer is the site at which user i sits at awayDesk(i).
type peer struct {
	link *tcp.Peer
	// The operations are for the users from first up to users.
	first, users int
}

func startPeer(ctx context.Context, listen, home string, users int) (*peer, error) {
	listener, err := net.Listen("tcp", listen)
	if err != nil {
		return nil, err
	}
	config := tcp.Config{Serve: func(conn *signalling.Conn) { answerHome(ctx, conn) }}
	p := &peer{link: tcp.NewPeer("home", []string{home}, config), users: users}
	go tcp.Serve(ctx, listener, config)
	go p.link.Run(ctx)
	return p, nil
}

// answerHome accepts deletions, and confirms sessions to the node's audit.
func answerHome(ctx context.Context, conn *signalling.Conn) {
	defer conn.Release(qsig.CauseNormalClearing)
	var answers []qsig.APDU
	for _, apdu := range conn.Setup().APDUs {
		answer, err := answerTo(apdu)
		if err != nil {
			answer = qsig.ReturnError(apdu.InvokeID, qsig.ErrUnspecified)
		}
		answers = append(answers, answer)
	}
	for err := conn.Answer(answers...); err == nil; {
		_, err = conn.Receive(ctx)
	}
}

func answerTo(apdu qsig.APDU) (qsig.APDU, error) {
	if apdu.Opcode == qsig.PumDelReg.Code() {
		return qsig.PumDelReg.Return(apdu.InvokeID, qsig.DummyRes{})
	}
	arg, err := qsig.PumInterrog.Argument(apdu)
	if err != nil {
		return qsig.APDU{}, err
	}
	user, err := strconv.Atoi(arg.User.Number.Digits)
	if err != nil {
		return qsig.APDU{}, err
	}
	session := qsig.SessionInfo{Service: &arg.Service, HostingAddr: qsig.Number(awayDesk(user - firstUser)), Option: new(qsig.AllCall)}
	return qsig.PumInterrog.Return(apdu.InvokeID, qsig.PumInterrogRes{session})
}

func setupFor[A, R any](user int, op qsig.Operation[A, R], arg A) (signalling.Setup, error) {
	invoke, err := op.Invoke(invokeID, arg)
	return signalling.Setup{Calling: qsig.Number(awayNumber), Called: qsig.Number(userNumber(user)), APDUs: []qsig.APDU{invoke}}, err
}

// ask performs an operation on a signalling connection of its own, from SETUP to RELEASE COMPLETE.
func ask[A, R any](ctx context.Context, p *peer, user int, op qsig.Operation[A, R], arg A) (result R, err error) {
	setup, err := setupFor(user, op, arg)
	if err != nil {
		return result, err
	}
	conn, err := p.link.Connect(ctx, setup)
	if err != nil {
		return result, err
	}
	defer conn.Release(qsig.CauseNormalClearing)
	for {
		apdus, err := conn.Receive(ctx)
		for _, apdu := range apdus {
			if apdu.Component != qsig.Invoke {
				return resultIn(op, apdu)
			}
		}
		if err != nil {
			return result, err
		}
	}
}

func resultIn[A, R any](op qsig.Operation[A, R], answer qsig.APDU) (result R, err error) {
	if answer.Component == qsig.Error || answer.Component == qsig.Reject || answer.InvokeID != invokeID {
		return result, fmt.Errorf("%w to %v: %v", errWrongAnswer, op.Code(), answer)
	}
	return op.Result(answer)
}

func registration(i int) qsig.PumRegistrArg {
	return qsig.PumRegistrArg{
		User: qsig.UserID{Number: qsig.Number(userNumber(i))}, Service: qsig.AllServices,
		HostingAddr: qsig.Number(awayDesk(i)), Option: qsig.AllCall, PIN: qsig.PIN{Digits: pinOf(i)},
	}
}

func (p *peer) register(ctx context.Context, i int) error {
	result, err := ask(ctx, p, i, qsig.PumRegistr, registration(i))
	if err != nil {
		return err
	}
	return checkRegistration(i, result)
}

func checkRegistration(i int, result qsig.PumRegistrRes) error {
	if result.Number.Digits != userNumber(i) {
		return fmt.Errorf("%w: %s was registered in place of %s", errWrongAnswer, result.Number.Digits, userNumber(i))
	}
	return nil
}

// checkPINs shows that the registrations which are measured do check a PIN.
func (p *peer) checkPINs(ctx context.Context) error {
	arg := registration(p.first)
	arg.PIN.Digits += "0"
	if _, err := ask(ctx, p, p.first, qsig.PumRegistr, arg); !errors.Is(err, errWrongAnswer) {
		return errors.Join(errors.New("a wrong PIN was not refused"), err)
	}
	return nil
}

func enquiry(i int) qsig.PumiEnquiryArg {
	return qsig.PumiEnquiryArg{Number: qsig.Number(userNumber(i)), Elements: speech}
}

func (p *peer) enquire(ctx context.Context, i int) error {
	result, err := ask(ctx, p, i, qsig.PumiEnquiry, enquiry(i))
	if err != nil {
		return err
	}
	return checkLocation(i, result)
}

func checkLocation(i int, result qsig.PumiEnquiryRes) error {
	if at := result.Location; at == nil || at.HostingAddr.Digits != awayDesk(i) || at.Identity.Number.Digits != userNumber(i) {
		return fmt.Errorf("%w: %s is at %s, but home said %+v", errWrongAnswer, userNumber(i), awayDesk(i), at)
	}
	return nil
}
