package desk

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A registration often outlives the handset's visit. So each is acted on once,
// and the store remembers that it was: a node that restarts and finds the old
// registration must not take the handset back from the site where it now is.

// reportLease outlasts a locUpdate's timer.
const reportLease = 20 * time.Second

func (m *monitor) reportLater(handset string) {
	m.service.peerTasks.add(task{what: "report a handset's location", subject: handset, where: m}, func(ctx context.Context) error {
		return m.report(ctx, handset)
	})
}

// report acts on a handset's registration at this switch, unless a node has done so.
func (m *monitor) report(ctx context.Context, handset string) error {
	before, stamp, err := m.claimReport(ctx, handset)
	if before == nil {
		return err
	}
	outcome := m.tellHome(ctx, handset, stamp, before)
	told := outcome == nil
	return errors.Join(outcome, state.Update(ctx, m.service.store, func(tx *state.Tx) error {
		desk := state.Edit[state.Desk](tx, handset)
		desk.Reporting = time.Time{}
		switch {
		case !told:
		case stamp == "":
			delete(desk.Registered, m.name)
		case desk.Registered == nil:
			desk.Registered = map[string]string{m.name: stamp}
		default:
			desk.Registered[m.name] = stamp
		}
		return nil
	}))
}

// claimReport waits for any other node to finish, and returns the handset's record if there is then news.
func (m *monitor) claimReport(ctx context.Context, handset string) (claimed *state.Desk, stamp string, err error) {
	const poll = 100 * time.Millisecond
	for {
		var taken bool
		err = state.Update(ctx, m.service.store, func(tx *state.Tx) error {
			desk := state.Edit[state.Desk](tx, handset)
			claimed, stamp, taken = nil, m.stampOf(handset), time.Now().Before(desk.Reporting)
			// A lapsed lease is a dead node's, whose report may or may not have reached home.
			if !taken && (desk.Registered[m.name] != stamp || !desk.Reporting.IsZero()) {
				claimed, desk.Reporting = desk, time.Now().Add(reportLease)
			}
			return nil
		})
		if err != nil {
			return nil, "", err
		}
		if !taken {
			return claimed, stamp, nil
		}
		if !wait.Pause(ctx, poll) {
			return nil, "", ctx.Err()
		}
	}
}

// tellHome attaches or detaches the handset, unless the site's other switches or a
// mere refresh make that needless. A refusal is no error, since it would be repeated.
func (m *monitor) tellHome(ctx context.Context, number, stamp string, before *state.Desk) (err error) {
	site, handset := m.service.site, roles.Handset{Number: number}
	_, known := before.Registered[m.name]
	switch atAnotherSwitch := len(before.Registered) > 1 || len(before.Registered) == 1 && !known; {
	case stamp == "" && atAnotherSwitch:
	case stamp == "":
		err = site.Detach(ctx, handset)
	case len(before.Registered) == 0 || !m.service.confirmedHere(ctx, number):
		_, err = site.Attach(ctx, handset)
	}
	if roles.Futile(err) || errors.Is(err, roles.ErrHomeNotTold) {
		return nil
	}
	return err
}

// confirmedHere spares a mere refresh of the registration a new location update.
func (s *Service) confirmedHere(ctx context.Context, handset string) bool {
	findings, err := s.site.Check(ctx, handset)
	return err == nil && slices.ContainsFunc(findings, func(f roles.Finding) bool {
		return !f.AtHome && f.Agreed && f.Session.Option == state.Located
	})
}
