package roles

import (
	"context"
	"errors"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// maxMessageServices bounds the states that are kept for one user.
const maxMessageServices = 16

// SetMessages acts as a message centre: it says how many messages of a service
// wait for a user or handset of any site. 0 puts the lamp out.
func (s *Site) SetMessages(ctx context.Context, number string, service qsig.BasicService, count int) (err error) {
	if err := CheckNumber(number); err != nil {
		return invalid("%w", err)
	}
	to := destination{number: number, timer: relayedAnswerTimer}
	if count == 0 {
		_, _, err = invoke(ctx, s, to, qsig.MwiDeactivate, qsig.MwiDeactivateArg{User: toWire(number), Service: service})
	} else {
		_, _, err = invoke(ctx, s, to, qsig.MwiActivate, qsig.MwiActivateArg{User: toWire(number), Service: service, Count: &count})
	}
	return err
}

func isMessageWaiting(apdu qsig.APDU) bool {
	return invokes(apdu, qsig.MwiActivate.Code(), qsig.MwiDeactivate.Code())
}

func activated(arg qsig.MwiActivateArg) state.Message {
	message := state.Message{Service: uint8(arg.Service), Waiting: true, Count: orZero(arg.Count)}
	if apdu, err := qsig.MwiActivate.Invoke(0, arg); err == nil { // it was decoded, so it encodes
		message.Argument = apdu.Value
	}
	return message
}

func (s *Site) onMessageWaiting(ctx context.Context, req *request, arg qsig.MwiActivateArg) (qsig.DummyRes, error) {
	return qsig.DummyRes{}, s.takeMessage(ctx, req, arg.User, activated(arg))
}

func (s *Site) onNoMessageWaiting(ctx context.Context, req *request, arg qsig.MwiDeactivateArg) (qsig.DummyRes, error) {
	return qsig.DummyRes{}, s.takeMessage(ctx, req, arg.User, state.Message{Service: uint8(arg.Service)})
}

func (s *Site) takeMessage(ctx context.Context, req *request, user qsig.PartyNumber, message state.Message) error {
	req.user = req.plan.fromWire(user)
	_, forVisitor := argumentOf(qsig.PumiInform, req.with)
	if req.plan.ours(req.user) && (!forVisitor || req.from != req.plan.self) {
		return s.takeMessageAtHome(ctx, req.user, message)
	}
	// ECMA-284 6.8.20.4: the Visitor PINX serves the user.
	return s.update(ctx, func(c *change) error {
		visit := c.visit(req.user)
		if _, here := incomingSession(visit.Sessions, state.AllServices, c.now); !here && !anyInFlight(visit.Notices) {
			return refuse(qsig.ErrInvalidServedUserNumber, "%s is not logged in here", req.user)
		}
		message.Changed, message.Direct = c.now, req.plan.owner(req.user) != req.from
		visitRecord(visit).setMessage(message)
		return nil
	})
}

// takeMessageAtHome keeps the state for later sessions, and forwards it to the
// Visitor PINX, whose refusal goes back to the message centre (ECMA-284 6.8.20.3).
// If that site is out of reach, the centre gets a result: the state will get there.
func (s *Site) takeMessageAtHome(ctx context.Context, number string, message state.Message) error {
	var r record
	var claimed []state.Notice
	err := s.update(ctx, func(c *change) error {
		user := c.user(number)
		if !user.Exists() {
			return refuse(qsig.ErrInvalidServedUserNumber, "there is no user %s", number)
		}
		r, message.Changed = homeRecord(user), c.now
		r.setMessage(message)
		c.spreadMessages(r)
		claimed = c.claim(r, func(n state.Notice) bool { return n.Purpose == state.Waiting })
		return nil
	})
	if err != nil {
		return err
	}
	for _, notice := range claimed {
		if outcome := s.deliver(ctx, r.key, notice, r.Messages); final(outcome) {
			err = errors.Join(err, outcome)
		}
	}
	return err
}

func (r record) setMessage(message state.Message) {
	all := message.Service == uint8(qsig.AllServices) && !message.Waiting
	r.Messages = slices.DeleteFunc(r.Messages, func(old state.Message) bool { return all || old.Service == message.Service })
	r.Messages = append(r.Messages[max(0, len(r.Messages)+1-maxMessageServices):], message)
}

func (c *change) spreadMessages(r record) {
	for _, session := range r.Sessions {
		if session.Live(c.now) && session.Option.Incoming() {
			c.queue(r, state.Waiting, session)
		}
	}
}

// greetWithMessages tells a new Visitor PINX of waiting messages (ISO/IEC 17876
// 6.11.24.1), and of their absence if it may remember some from an earlier visit.
func (c *change) greetWithMessages(user *state.User, session state.Session) {
	waiting := slices.ContainsFunc(user.Messages, func(m state.Message) bool { return m.Waiting })
	outdated := len(user.Messages) > 0 && slices.ContainsFunc(user.Notices, func(n state.Notice) bool { return n.Site == session.Site })
	if session.Option.Incoming() && (waiting || outdated) {
		c.queue(homeRecord(user), state.Waiting, session)
	}
}

// messageInvoke rebuilds the invoke that a stored state came from.
func messageInvoke(id int, number string, message state.Message) (qsig.APDU, error) {
	if !message.Waiting {
		return qsig.MwiDeactivate.Invoke(id, qsig.MwiDeactivateArg{User: toWire(number), Service: qsig.BasicService(message.Service)})
	}
	arg, err := qsig.MwiActivate.Argument(qsig.APDU{Component: qsig.Invoke, Opcode: qsig.MwiActivate.Code(), Value: message.Argument})
	if err != nil {
		return qsig.APDU{}, err
	}
	return qsig.MwiActivate.Invoke(id, arg)
}

func (s *Site) sendMessages(ctx context.Context, number string, place state.Place, messages []state.Message) (refused error) {
	to := destination{
		number: s.plan.Load().visitorAt(place),
		with:   along(nil, qsig.PumiInform, qsig.PumiInformArg{Identity: qsig.PumIdentity{Number: toWire(number)}}),
	}
	for _, message := range messages {
		apdu, err := messageInvoke(s.nextInvokeID(), number, message)
		if err != nil {
			return invalid("the stored message-waiting state: %w", err)
		}
		if _, _, err = s.exchange(ctx, to, apdu); !final(err) {
			return err
		}
		refused = errors.Join(refused, err)
	}
	return refused
}

// handBack returns the invokes that go home with the result of a deletion
// (ISO/IEC 17876 6.11.24.2, 6.11.24.3; ISO/IEC 15429 6.9.20.1). A deactivation
// that home never saw goes too, or home would light the next lamp.
func handBack(number string, messages []state.Message) []qsig.APDU {
	var apdus []qsig.APDU
	for i, message := range messages {
		if apdu, err := messageInvoke(firstAlongID+i, number, message); err == nil && (message.Waiting || message.Direct) {
			apdus = append(apdus, apdu)
		}
	}
	return apdus
}

// adoptMessages takes over what a previous Visitor PINX handed back, and
// forwards it (ISO/IEC 17876 6.11.24.1, ISO/IEC 15429 6.9.20.2). What home has
// heard from the message centre since that session began is the fresher.
func (c *change) adoptMessages(user *state.User, ended state.Session, handedBack []qsig.APDU) {
	for _, apdu := range handedBack {
		var message state.Message
		if arg, ok := argumentOf(qsig.MwiActivate, []qsig.APDU{apdu}); ok {
			message = activated(arg)
		} else if arg, ok := argumentOf(qsig.MwiDeactivate, []qsig.APDU{apdu}); ok {
			message.Service = uint8(arg.Service)
		} else {
			continue
		}
		known := slices.ContainsFunc(user.Messages, func(own state.Message) bool {
			fresher := !own.Changed.Before(ended.Since) && (own.Service == message.Service || own.Service == uint8(qsig.AllServices))
			return fresher || own.Service == message.Service && slices.Equal(own.Argument, message.Argument)
		})
		if !known && user.Exists() {
			message.Changed = ended.Since
			homeRecord(user).setMessage(message)
			c.spreadMessages(homeRecord(user))
		}
	}
}
