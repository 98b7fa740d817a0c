package roles

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/state"
)

const (
	restoredSetting = "restored"
	// doubtTime is how long after a restore another site's word can end a session.
	doubtTime = 24 * time.Hour
)

var errAuditRequest = errors.New("it is a request for an audit")

// RequestAudit asks a peer to compare its sessions with this site's. The
// standards have no operation for that, so it is a pumInterrog about the peer's
// own number at this site's, which any other PINX refuses without harm.
func (s *Site) RequestAudit(ctx context.Context, peer string) error {
	p := s.plan.Load()
	site := p.named(peer)
	if site == nil || site == p.self {
		return invalid("there is no peer %q", peer)
	}
	question := sessionQuestion(site.Number, state.Place{Desk: p.self.Number}, qsig.AllServices)
	_, _, err := invoke(ctx, s, destination{number: site.Number}, qsig.PumInterrog, question)
	if errors.Is(err, qsig.ErrNotAuthorized) || deniesSession(err) {
		return nil
	}
	return err
}

// takeAuditRequest returns the answer to such a request, or nil if it is none.
func (s *Site) takeAuditRequest(req *request) error {
	if req.user != req.plan.self.Number || req.desk != req.from.Number || req.from == req.plan.self {
		return nil
	}
	if s.hooks.AuditWanted != nil {
		s.hooks.AuditWanted(req.from.Name)
	}
	return errors.Join(errAuditRequest, qsig.ErrNotAuthorized)
}

func deniesSession(err error) bool {
	return slices.ContainsFunc(meansNotHere, func(code error) bool { return errors.Is(err, code) })
}

// softenDenial keeps a peer from ending a session on the word of a site that may be about to get it back.
func (s *Site) softenDenial(ctx context.Context, req *request, op qsig.Opcode, err error) error {
	checking := op == qsig.PumInterrog.Code() || op == qsig.LocInfoCheck.Code()
	if !checking || s.hooks.Comparable == nil || req.from == req.plan.self || !deniesSession(err) {
		return err
	}
	if doubt := s.hooks.Comparable(ctx); doubt != nil {
		return errors.Join(errCannotTell, refuse(qsig.ErrTemporarilyUnavailable, "%v", doubt))
	}
	return err
}

var errCannotTell = errors.New("there is no telling")

// NoteRestore says that the store has just been put back to an earlier state.
func (s *Site) NoteRestore(ctx context.Context) error {
	return s.update(ctx, func(c *change) (err error) {
		state.Edit[state.Setting](c.tx, restoredSetting).Value, err = c.now.MarshalBinary()
		return err
	})
}

// endOutdated acts on a visited site's question about a session of which home
// has no trace. After a restore, that shows that the user has moved since the
// backup, so the session that the backup has is at a desk which they have left.
// Nothing else would find that if the desk is home's own. The newer session
// cannot be adopted in its place, since a visited site has no PIN to prove it.
func (c *change) endOutdated(user *state.User, req *request, arg qsig.PumInterrogArg) {
	if arg.Option == nil || req.desk == "" || req.plan.owner(req.desk) != req.from {
		return
	}
	claimed := state.Place{Site: req.from.Number, Desk: req.desk, Option: state.Option(*arg.Option), Services: state.AllServices}
	known := len(at(claimed).from(user.Sessions)) > 0 ||
		slices.ContainsFunc(user.Notices, func(n state.Notice) bool { return n.Shares(claimed) != 0 })
	if known || !claimed.Option.Incoming() {
		return
	}
	var restored time.Time
	if restored.UnmarshalBinary(state.Edit[state.Setting](c.tx, restoredSetting).Value) != nil || c.now.Sub(restored) > doubtTime {
		return
	}
	outdated := where(func(old state.Session) bool { return old.Option.Incoming() && old.Since.Before(restored) }, ServiceSet(arg.Service))
	c.endAndTell(homeRecord(user), outdated, grounds{reason: ReasonSuperseded, peer: req.from.Name})
}
