package roles

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// request is what a role knows about an operation besides its argument.
type request struct {
	plan    *plan
	from    *Peer // who asks; plan.self for another role of this site
	calling string
	called  string
	admin   bool
	with    []qsig.APDU // the message's other APDUs

	comparing  bool        // it only asks whether this site has a session too, as an audit does
	afterCall  bool        // a deletion may wait for the call at its desk
	reply      []qsig.APDU // invokes to send with the result
	user, desk string      // for the log
}

type performer func(context.Context, *Site, *request, qsig.APDU) (qsig.APDU, error)

// operations are those that a site performs on a signalling connection.
var operations = map[qsig.Opcode]performer{}

func init() { // not an initialiser, because the procedures invoke operations in turn
	performs(qsig.PumRegistr, (*Site).onRegistration)
	performs(qsig.PumDelReg, (*Site).onDeletion)
	performs(qsig.PumDeReg, (*Site).onDeregistration)
	performs(qsig.PumInterrog, (*Site).onInterrogation)
	performs(qsig.PumiEnquiry, (*Site).onEnquiry)
	performs(qsig.PisnEnquiry, (*Site).onDirectoryEnquiry)
	performs(qsig.LocUpdate, (*Site).onLocationUpdate)
	performs(qsig.LocDelete, (*Site).onLocationDeletion)
	performs(qsig.LocDeReg, (*Site).onLocationDeregistration)
	performs(qsig.GetRRCInf, (*Site).onRestrictionRequest)
	performs(qsig.LocInfoCheck, (*Site).onLocationCheck)
	performs(qsig.MwiActivate, (*Site).onMessageWaiting)
	performs(qsig.MwiDeactivate, (*Site).onNoMessageWaiting)
}

// informative operations are understood, and need no answer.
var informative = []qsig.Opcode{qsig.PumiInform.Code(), qsig.CallingName.Code(), qsig.TransferAuthParam.Code()}

// moving operations change where a user's calls go.
var moving = []qsig.Opcode{qsig.PumRegistr.Code(), qsig.PumDeReg.Code(), qsig.PumDelReg.Code(), qsig.LocUpdate.Code()}

func performs[A, R any](op qsig.Operation[A, R], procedure func(*Site, context.Context, *request, A) (R, error)) {
	operations[op.Code()] = func(ctx context.Context, s *Site, req *request, apdu qsig.APDU) (qsig.APDU, error) {
		arg, err := op.Argument(apdu)
		if err != nil {
			return qsig.RejectOf(apdu.InvokeID, qsig.ProblemMistypedArgument), fmt.Errorf("%w: %w", qsig.ProblemMistypedArgument, err)
		}
		if req.from != req.plan.self { // this site's own requests have been through their gate
			gate := s.load.gateFor(op.Code())
			if err := gate.enter(ctx); err != nil {
				return qsig.ReturnError(apdu.InvokeID, errorCode(err, op.Allows)), err
			}
			defer gate.leave()
		}
		var answer qsig.APDU
		result, err := procedure(s, ctx, req, arg)
		if err == nil && req.from != req.plan.self && slices.Contains(moving, op.Code()) {
			s.hooks.settle(ctx, req.user, req.desk)
		}
		if err = s.softenDenial(ctx, req, op.Code(), err); err == nil {
			answer, err = op.Return(apdu.InvokeID, result)
		}
		if err != nil {
			req.reply = nil
			answer = qsig.ReturnError(apdu.InvokeID, errorCode(err, op.Allows))
		}
		return answer, err
	}
}

// errorCode picks an error that the operation's definition lists.
func errorCode(err error, allowed func(qsig.ErrorCode) bool) qsig.ErrorCode {
	code, ok := errors.AsType[qsig.ErrorCode](err)
	switch {
	case ok:
	case final(err): // ISO/IEC 17876 6.5.2.2: a reject from further on becomes an error
		code = qsig.ErrNotAvailable
	default:
		code = qsig.ErrTemporarilyUnavailable
	}
	if !allowed(code) {
		return qsig.ErrUnspecified
	}
	return code
}

// Serve answers a signalling connection that a peer has opened, or relays it, until it is cleared.
func (s *Site) Serve(conn *signalling.Conn) {
	defer s.load.served.Add(-1)
	if s.load.served.Add(1) > maxServed {
		conn.Release(qsig.CauseCongestion)
		return
	}
	p, setup := s.plan.Load(), conn.Setup()
	from, err := p.identify(conn.Neighbour(), p.fromWire(setup.Calling))
	if err != nil {
		s.log.Warn("refused a signalling connection", "calling", setup.Calling.Digits, "why", err)
		conn.Release(qsig.CauseCallRejected)
		return
	}
	req := request{plan: p, from: from, calling: p.fromWire(setup.Calling), called: p.fromWire(setup.Called)}
	if to := p.owner(req.called); to != nil && to != p.self && to != from {
		s.relay(conn, req, to)
		return
	}
	if s.serveWatch(conn, req) {
		return
	}
	conn.Proceed()
	s.performAll(s.life, conn, req, setup.APDUs)
	err = conn.Answer() // accepts the connection if no answer has
	for err == nil {
		var apdus []qsig.APDU
		apdus, err = conn.Receive(s.life)
		s.performAll(s.life, conn, req, apdus)
	}
	conn.Release(qsig.CauseTemporaryFailure)
}

// identify finds the site that opened a connection. A neighbour that has
// proved who it is can speak for itself and for the sites behind it, and no others.
func (p *plan) identify(neighbourName, calling string) (*Peer, error) {
	claimed, neighbour := p.owner(calling), p.named(neighbourName)
	switch {
	case neighbourName != "" && (neighbour == nil || neighbour == p.self):
		return nil, fmt.Errorf("the link's far end, %q, is no peer", neighbourName)
	case neighbourName != "" && claimed == nil: // a PBX may give no number, or its voicemail's
		return neighbour, nil
	case claimed == nil || claimed == p.self:
		return nil, fmt.Errorf("the calling number %q is no peer's", calling)
	case neighbourName != "" && !p.speaksFor(neighbour, claimed):
		return nil, fmt.Errorf("%s gave a calling number of %s, which it does not relay for", neighbourName, claimed.Name)
	}
	return claimed, nil
}

// performAll performs the invokes of one message, in order.
func (s *Site) performAll(ctx context.Context, conn *signalling.Conn, template request, apdus []qsig.APDU) {
	for _, apdu := range apdus {
		req := template
		req.with = apdus
		answers, mustClear := s.perform(ctx, &req, apdu)
		if mustClear {
			conn.Release(qsig.CauseFacilityNotImplemented, answers...)
			return
		}
		if len(answers) == 0 {
			continue
		}
		if err := conn.Answer(answers...); err != nil {
			s.log.Debug("could not answer", "operation", apdu.Opcode, "peer", req.from.Name, "why", err)
		}
	}
}

func (s *Site) perform(ctx context.Context, req *request, apdu qsig.APDU) (answers []qsig.APDU, mustClear bool) {
	rejected := func(problem qsig.Problem) []qsig.APDU {
		s.log.Warn("rejected an APDU", "operation", apdu.Opcode, "peer", req.from.Name, "why", problem)
		return []qsig.APDU{qsig.RejectOf(apdu.InvokeID, problem)}
	}
	performer, known := operations[apdu.Opcode]
	switch {
	case apdu.Component == qsig.Reject, apdu.Component != qsig.Invoke && isAlongID(apdu.InvokeID):
		return nil, false
	case apdu.Component == qsig.Result:
		return rejected(qsig.ProblemUnrecognizedResult), false
	case apdu.Component == qsig.Error:
		return rejected(qsig.ProblemUnrecognizedErrorInvocation), false
	case slices.Contains(informative, apdu.Opcode), !known && apdu.Interpretation == qsig.DiscardUnknown:
		return nil, false
	case !known:
		return rejected(qsig.ProblemUnrecognizedOperation), apdu.Interpretation == qsig.ClearCallIfUnknown
	case apdu.LinkedID != nil:
		return rejected(qsig.ProblemUnrecognizedLinkedID), false
	}
	answer, err := performer(ctx, s, req, apdu)
	if err != nil && !req.routine(apdu.Opcode, err) {
		s.report(Event{
			Kind: Refused, AtHome: req.plan.ours(req.user), User: req.user, Site: req.from.Name, Desk: req.desk,
			Why: fmt.Sprintf("%v: %v", apdu.Opcode, err),
		})
	}
	return append([]qsig.APDU{answer}, req.reply...), false
}

// routine errors answer a question, such as whether a number is a user's, and refuse nothing.
// Those that come in floods count too.
func (req *request) routine(op qsig.Opcode, err error) bool {
	if errors.Is(err, errOverloaded) || errors.Is(err, errAuditRequest) || errors.Is(err, errCannotTell) || req.comparing && deniesSession(err) {
		return true
	}
	if errors.Is(err, errArriving) {
		return true
	}
	_, answered := errors.AsType[*refusal](err)
	return answered && final(err) && (op == qsig.PumiEnquiry.Code() || op == qsig.PisnEnquiry.Code())
}
