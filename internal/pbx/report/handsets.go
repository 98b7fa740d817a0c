package report

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/internal/wait"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// A registration often outlives the handset's visit. So each is acted on once,
// and the store remembers that it was: a node that restarts and finds the old
// registration must not take the handset back from the site where it now is.

// reportLease outlasts a locUpdate's timer.
const reportLease = 20 * time.Second

// RegistrationChanged has a handset's present registration at a switch acted on.
func (r *Reporter) RegistrationChanged(sw *switches.Switch, handset string) {
	task := queue.Task{What: "report a handset's location", Subject: handset, Where: sw}
	r.tasks.Add(task, func(ctx context.Context) error {
		return r.report(ctx, sw, handset)
	})
}

// recheckHandsets looks again at each handset that the store has at a switch, or whose report a dead node has left.
func (r *Reporter) recheckHandsets(ctx context.Context, sw *switches.Switch) error {
	for desk, err := range state.All[state.Desk](ctx, r.store, "") {
		if err != nil {
			return err
		}
		if desk.Registered[sw.Name] != "" || !desk.Reporting.IsZero() {
			r.RegistrationChanged(sw, desk.Number)
		}
	}
	return nil
}

// report acts on a handset's registration at a switch, unless a node has done so.
func (r *Reporter) report(ctx context.Context, sw *switches.Switch, handset string) error {
	before, stamp, err := r.claimReport(ctx, sw, handset)
	if before == nil {
		return err
	}
	outcome := r.tellHome(ctx, sw, handset, stamp, before)
	told := outcome == nil
	return errors.Join(outcome, state.Update(ctx, r.store, func(tx *state.Tx) error {
		desk := state.Edit[state.Desk](tx, handset)
		desk.Reporting = time.Time{}
		switch {
		case !told:
		case stamp == "":
			delete(desk.Registered, sw.Name)
		case desk.Registered == nil:
			desk.Registered = map[string]string{sw.Name: stamp}
		default:
			desk.Registered[sw.Name] = stamp
		}
		return nil
	}))
}

// claimReport waits for any other node to finish, and returns the handset's record if there is then news.
func (r *Reporter) claimReport(
	ctx context.Context, sw *switches.Switch, handset string,
) (claimed *state.Desk, stamp string, err error) {
	const poll = 100 * time.Millisecond
	for {
		var taken bool
		err = state.Update(ctx, r.store, func(tx *state.Tx) error {
			desk := state.Edit[state.Desk](tx, handset)
			claimed, stamp, taken = nil, sw.Registrations.Get(handset), time.Now().Before(desk.Reporting)
			// A lapsed lease is a dead node's, whose report may or may not have reached home.
			if !taken && (desk.Registered[sw.Name] != stamp || !desk.Reporting.IsZero()) {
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

// tellHome attaches or detaches the handset, unless the site's other switches make that
// needless, or it has not registered anew. A refusal is no error, since it would be repeated.
func (r *Reporter) tellHome(
	ctx context.Context, sw *switches.Switch, number, stamp string, before *state.Desk,
) (err error) {
	site, handset := r.site, roles.Handset{Number: number}
	_, known := before.Registered[sw.Name]
	switch atAnotherSwitch := len(before.Registered) > 1 || len(before.Registered) == 1 && !known; {
	case stamp == "" && atAnotherSwitch:
	case stamp == "":
		err = site.Detach(ctx, handset)
	case !connectors.Arrived(before.Registered[sw.Name], stamp):
		r.HandsetSought(number)
	case len(before.Registered) == 0 || !r.confirmedHere(ctx, number):
		_, err = site.Attach(ctx, handset)
	}
	if roles.Futile(err) || errors.Is(err, roles.ErrHomeNotTold) {
		return nil
	}
	return err
}

// confirmedHere spares a handset that moves within the site a new location update.
func (r *Reporter) confirmedHere(ctx context.Context, handset string) bool {
	findings, err := r.site.Check(ctx, handset)
	return err == nil && slices.ContainsFunc(findings, func(f roles.Finding) bool {
		return !f.AtHome && f.Agreed && f.Session.Option == state.Located
	})
}
