package roles

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// Every timer that awaits an answer must be at least 15 s: T1 to T5 of ISO/IEC
// 17876 6.12, T1 and T2 of ECMA-284 6.9, and T1 to T6 of ISO/IEC 15429 6.10 and 7.10.
const (
	answerTimer = 15 * time.Second
	// Where the site that is asked must ask on, its own timer has to run out first.
	relayedAnswerTimer      = 20 * time.Second
	twiceRelayedAnswerTimer = 25 * time.Second
)

var errTimerExpired = errors.New("the timer ran out")

// destination says where an operation goes.
type destination struct {
	number string        // the Called party number
	timer  time.Duration // the default is answerTimer
	admin  bool          // an administrator of this site asks; it means nothing to a peer
	with   []qsig.APDU   // further invokes for the same message
	// keyedAt is the desk at which a PIN was given. It is sent as the Calling party number, in place of the site's.
	keyedAt string
}

// The highest invoke identifiers are kept for invokes that are sent along with
// something else. Nothing waits for their answers, which are dropped.
const (
	firstAlongID = 32700
	lastAlongID  = 32767
)

func isAlongID(id int) bool { return id >= firstAlongID }

func (s *Site) nextInvokeID() int { return int(s.lastInvokeID.Add(1) % firstAlongID) }

// along adds an invoke to apdus, under an identifier that none of them has. It
// leaves out one that cannot be encoded.
func along[A, R any](apdus []qsig.APDU, op qsig.Operation[A, R], arg A) []qsig.APDU {
	for id := firstAlongID; id <= lastAlongID; id++ {
		if slices.ContainsFunc(apdus, func(other qsig.APDU) bool { return other.InvokeID == id }) {
			continue
		}
		if apdu, err := op.Invoke(id, arg); err == nil {
			return append(slices.Clip(apdus), apdu)
		}
		break
	}
	return apdus
}

// argumentOf returns the argument of the first sound invoke of op among apdus.
func argumentOf[A, R any](op qsig.Operation[A, R], apdus []qsig.APDU) (arg A, found bool) {
	for _, apdu := range apdus {
		if invokes(apdu, op.Code()) {
			if arg, err := op.Argument(apdu); err == nil {
				return arg, true
			}
		}
	}
	return arg, false
}

func invokes(apdu qsig.APDU, ops ...qsig.Opcode) bool {
	return apdu.Component == qsig.Invoke && slices.Contains(ops, apdu.Opcode)
}

// invoke has an operation performed here or at a peer. Beside the result it
// returns the invokes that came with it.
func invoke[A, R any](ctx context.Context, s *Site, to destination, op qsig.Operation[A, R], arg A) (result R, with []qsig.APDU, err error) {
	apdu, err := op.Invoke(s.nextInvokeID(), arg)
	if err != nil {
		return result, nil, invalid("%w", err)
	}
	answer, with, err := s.exchange(ctx, to, apdu)
	if err != nil {
		return result, nil, err
	}
	if result, err = op.Result(answer); err != nil {
		return result, nil, fmt.Errorf("the answer to %v is unreadable (%w): %w", op.Code(), qsig.ProblemMistypedResult, err)
	}
	return result, with, nil
}

func (s *Site) exchange(ctx context.Context, to destination, apdu qsig.APDU) (answer qsig.APDU, with []qsig.APDU, err error) {
	p := s.plan.Load()
	site := p.owner(to.number)
	if site == nil {
		return answer, nil, refuse(qsig.ErrInvalidServedUserNumber, "%s belongs to no site", to.number)
	}
	ctx, cancel := context.WithTimeoutCause(ctx, cmp.Or(to.timer, answerTimer), errTimerExpired)
	defer cancel()
	calling := p.self.Number
	if to.keyedAt != "" && p.ours(to.keyedAt) { // a visiting handset's number would pass for its home's
		calling = to.keyedAt
	}
	if site == p.self {
		req := &request{plan: p, from: site, calling: calling, called: to.number, admin: to.admin, with: to.with}
		answer, err = operations[apdu.Opcode](ctx, s, req, apdu)
		return answer, req.reply, err
	}
	var conn *signalling.Conn
	if err = ctx.Err(); err == nil {
		conn, err = p.neighbour(site).Link.Connect(ctx, signalling.Setup{
			Calling: toWire(calling), Called: toWire(to.number), APDUs: append([]qsig.APDU{apdu}, to.with...),
		})
	}
	if err != nil {
		return answer, nil, fmt.Errorf("%w from %s (%w): %w", ErrNoAnswer, site.Name, errNotSent, err)
	}
	asked := &invocation{site: s, conn: conn, apdu: apdu, req: request{plan: p, from: site}}
	return asked.await(ctx)
}

// invocation is an operation that waits for its answer on a connection of its own.
type invocation struct {
	site *Site
	conn *signalling.Conn
	apdu qsig.APDU
	req  request // for what the far end invokes in turn

	answer   *qsig.APDU
	with     []qsig.APDU // invokes for whoever asked
	receipts []qsig.APDU // the answers to those
	diverted *qsig.APDU
}

func (v *invocation) await(ctx context.Context) (qsig.APDU, []qsig.APDU, error) {
	for {
		apdus, err := v.conn.Receive(ctx)
		others := v.sort(apdus)
		switch {
		case v.answer != nil:
			v.finish(others)
			return *v.answer, v.with, failureIn(*v.answer, v.req.from.Name)
		case v.diverted != nil:
			if to, ok := v.site.rerouteMessage(v.req.plan, v.conn, *v.diverted); ok {
				return v.site.exchange(ctx, to, v.apdu)
			}
			v.diverted = nil
		}
		if err != nil {
			v.conn.Release(qsig.CauseNormalClearing)
			if cleared, ok := errors.AsType[*signalling.ClearedError](err); ok && cleared.Refused {
				err = fmt.Errorf("%w: %w", errNotSent, err)
			}
			return qsig.APDU{}, nil, fmt.Errorf("%w from %s: %w", ErrNoAnswer, v.req.from.Name, err)
		}
		v.site.performAll(ctx, v.conn, v.req, others)
	}
}

// sort picks out what belongs to this invocation, and returns the rest.
func (v *invocation) sort(apdus []qsig.APDU) (others []qsig.APDU) {
	for _, apdu := range apdus {
		switch {
		case apdu.Component != qsig.Invoke && (apdu.InvokeID == v.apdu.InvokeID || apdu.NoInvokeID):
			v.answer = cmp.Or(v.answer, &apdu)
		case apdu.Component != qsig.Invoke:
			others = append(others, apdu)
		case apdu.Opcode == qsig.CallingName.Code():
			v.with = append(v.with, apdu)
		case isMessageWaiting(apdu) && (v.apdu.Opcode == qsig.PumDelReg.Code() || v.apdu.Opcode == qsig.LocDelete.Code()):
			v.with = append(v.with, apdu)
			v.receipts = append(v.receipts, emptyResult(apdu))
		case apdu.Opcode == qsig.PumiDivert.Code() && isMessageWaiting(v.apdu):
			v.diverted = &apdu
		default:
			others = append(others, apdu)
		}
	}
	return others
}

// finish clears the connection, as its originator must, after serving whatever
// came with the answer (ISO/IEC 17876 6.11.21.1 lets a pumRegistr do so).
func (v *invocation) finish(others []qsig.APDU) {
	if len(others) == 0 {
		v.conn.Release(qsig.CauseNormalClearing, v.receipts...)
		return
	}
	go func() {
		v.site.performAll(v.site.life, v.conn, v.req, others)
		v.conn.Release(qsig.CauseNormalClearing, v.receipts...)
	}()
}

func failureIn(answer qsig.APDU, site string) error {
	switch answer.Component {
	case qsig.Error:
		return refusedBy(site, answer.Error)
	case qsig.Reject:
		return fmt.Errorf("%s rejected the operation: %w", site, answer.Problem)
	default:
		return nil
	}
}
