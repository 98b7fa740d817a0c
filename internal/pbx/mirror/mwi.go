package mirror

import (
	"context"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// waiting is the messages of one user whose calls ring at a desk.
type waiting struct {
	user          string
	voice, others int
}

// total adds the messages up, but for the voice messages of some users.
func total(all []waiting, butVoiceOf ...string) (messages int) {
	for _, w := range all {
		if messages += w.others; !slices.Contains(butVoiceOf, w.user) {
			messages += w.voice
		}
	}
	return messages
}

// LampWanted has a desk's lamp shown again, as for a new subscriber.
func (m *Mirror) LampWanted(desk string) {
	m.tasks.Add(queue.Task{What: "set a message-waiting lamp", Subject: desk}, func(ctx context.Context) error {
		all, err := m.waitingAt(ctx, desk)
		switch {
		case err != nil:
			return err
		case total(all) == 0: // where lamps are not summed, this would put out that of the phone's own mailbox
			return m.setMWI(ctx, desk, is[connectors.SummedLamps])
		}
		return m.setMWI(ctx, desk, everySwitch)
	})
}

func (m *Mirror) setMWI(ctx context.Context, desk string, on choice) error {
	return converge(m, on,
		func() ([]waiting, error) { return m.waitingAt(ctx, desk) },
		func(sw *switches.Switch, all []waiting) error {
			summed, isSummed := sw.Switch.(connectors.SummedLamps)
			if !isSummed || len(all) == 0 {
				return sw.ShowLamp(ctx, desk, total(all))
			}
			own, err := summed.OwnMailboxes(ctx, sw.Short(desk))
			own = slices.Clone(own)
			for i, user := range own {
				own[i] = m.site.Full(user)
			}
			switch {
			case err != nil:
				return err
			case hasOwner(all, desk, own):
				return sw.ShowLamp(ctx, desk, total(all, own...))
			}
			return summed.ShowLampAlone(ctx, sw.Short(desk), total(all))
		})
}

// hasOwner reports whether one of the users has the phone's number, or its first mailbox.
func hasOwner(all []waiting, desk string, ownMailboxes []string) bool {
	return slices.ContainsFunc(all, func(w waiting) bool {
		return w.user == desk || slices.Index(ownMailboxes, w.user) == 0
	})
}

// waitingAt counts the messages of each whose calls ring at a desk, which may itself be a handset.
func (m *Mirror) waitingAt(ctx context.Context, number string) ([]waiting, error) {
	visits, err := index.RingingAt(ctx, m.store, number)
	all := make([]waiting, len(visits))
	for i, visit := range visits {
		all[i].user = visit.Number
		for _, message := range visit.Messages {
			switch {
			case !message.Waiting:
			case message.Service == uint8(qsig.Speech):
				all[i].voice += max(message.Count, 1)
			default:
				all[i].others += max(message.Count, 1)
			}
		}
	}
	return all, err
}
