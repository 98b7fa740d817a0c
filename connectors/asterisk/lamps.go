package asterisk

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/internal/desk"
)

// lamps is the connector as a [desk.Switch].
type lamps struct{ *Connector }

// can reports whether Asterisk has the modules for something.
func (c *Connector) can(n need) (bool, error) {
	known := c.abilities.Load()
	if known == nil {
		return false, errNotConnected
	}
	return known.meet(n), nil
}

// ShowLamp sets the pseudo mailbox DESK@pum, since ARI's own mailboxes need a
// module that excludes voicemail.
func (l lamps) ShowLamp(ctx context.Context, number string, messages int) error {
	if able, err := l.can(needLamps); !able || !validNumber.MatchString(number) {
		return err
	}
	return l.control.run(ctx, "lamp", map[string]string{"pum_desk": number, "pum_messages": strconv.Itoa(messages)})
}

// CountMessages falls back on the mailbox's device state, which any kind of
// voicemail sets, but which knows only none and some.
func (l lamps) CountMessages(ctx context.Context, user string) (int, error) {
	if l.config.Mailbox == "" || !validNumber.MatchString(user) {
		return 0, desk.ErrNoMailbox
	}
	if able, err := l.can(needMailboxes); err != nil {
		return 0, err
	} else if !able {
		return 0, desk.ErrNoMailbox
	}
	mailbox := l.config.mailboxTemplate().fill(user)
	if _, err := l.watch(ctx, mailboxDevice+mailbox); err != nil {
		return 0, err
	}
	functions := []string{fmt.Sprintf("DEVICE_STATE(%s%s)", mailboxDevice, mailbox)}
	counts, _ := l.can(needCounts)
	if counts {
		functions = append(functions, fmt.Sprintf("VM_INFO(%s,exists)", mailbox), fmt.Sprintf("VMCOUNT(%s)", mailbox))
	}
	values, err := l.control.values(ctx, functions...)
	switch {
	case err != nil:
		return 0, err
	case counts && values[1] == "1":
		count, err := strconv.Atoi(values[2])
		l.mailboxes.note(user, count)
		return count, err
	case values[0] == inUse:
		return 1, nil
	case values[0] == notInUse:
		return 0, nil
	}
	return 0, desk.ErrNoMailbox
}

func (c Config) mailboxTemplate() template { return newTemplate(c.Mailbox, userPlaceholder) }

// mailboxOwner returns the user whose mailbox a device stands for.
func (c Config) mailboxOwner(device string) (string, bool) {
	user, ok := newTemplate(mailboxDevice+c.Mailbox, userPlaceholder).numberIn(device)
	return user, ok && c.Mailbox != ""
}

// shareMailboxes watches those that other nodes have counted, in case they die.
func (w *watcher) shareMailboxes(ctx context.Context) error {
	if w.config.Mailbox == "" || !w.able.meet(needMailboxes) {
		return nil
	}
	devices, err := w.control.WatchedDevices(ctx)
	if err == nil {
		_, err = w.watch(ctx, slices.DeleteFunc(devices, func(device string) bool {
			_, ok := w.config.mailboxOwner(device)
			return !ok
		})...)
	}
	return err
}

// mailboxes remembers those that hold messages: a further one raises no event.
type mailboxes struct {
	mu     sync.Mutex
	counts map[string]int // by user
}

func (m *mailboxes) note(user string, count int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.counts == nil {
		m.counts = map[string]int{}
	}
	if m.counts[user] = count; count == 0 {
		delete(m.counts, user)
	}
}

// recountMailboxes reports those whose count has changed without an event.
func (c *Connector) recountMailboxes(ctx context.Context) error {
	c.mailboxes.mu.Lock()
	counts := maps.Clone(c.mailboxes.counts)
	c.mailboxes.mu.Unlock()
	if len(counts) == 0 {
		return nil
	}
	users := slices.Collect(maps.Keys(counts))
	return c.control.read(ctx, func(read reader) error {
		values, err := read.each("VMCOUNT("+c.config.mailboxTemplate().fill("%s")+")", users)
		for i, value := range values {
			if value != strconv.Itoa(counts[users[i]]) {
				c.monitor.MailboxChanged(users[i])
			}
		}
		return err
	})
}
