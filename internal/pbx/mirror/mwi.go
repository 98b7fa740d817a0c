package mirror

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/internal/index"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/queue"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/switches"
)

// LampWanted has a desk's lamp shown again if it is lit, as for a new subscriber.
func (m *Mirror) LampWanted(desk string) {
	m.tasks.Add(queue.Task{What: "set a message-waiting lamp", Subject: desk}, func(ctx context.Context) error {
		// A phone that nobody is logged in at may have a mailbox of its own, whose lamp is not ours.
		if messages, err := m.messagesAt(ctx, desk); err != nil || messages == 0 {
			return err
		}
		return m.setMWI(ctx, desk)
	})
}

func (m *Mirror) setMWI(ctx context.Context, desk string) error {
	return converge(m,
		func() (int, error) { return m.messagesAt(ctx, desk) },
		func(sw *switches.Switch, messages int) error { return sw.ShowLamp(ctx, desk, messages) })
}

// messagesAt counts the messages of all whose calls ring at a desk, which may itself be a handset.
func (m *Mirror) messagesAt(ctx context.Context, number string) (int, error) {
	visits, err := index.RingingAt(ctx, m.store, number)
	total := 0
	for _, visit := range visits {
		for _, message := range visit.Messages {
			if message.Waiting {
				total += max(message.Count, 1)
			}
		}
	}
	return total, err
}
