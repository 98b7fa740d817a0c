package asterisk

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// CountMessages falls back on the mailbox's device state, which any kind of
// voicemail sets, but which knows only none and some.
func (l lamps) CountMessages(ctx context.Context, user string) (int, error) {
	if l.config.Mailbox == "" || !syntax.IsNumber(user) {
		return 0, connectors.ErrNoMailbox
	}
	if able, err := l.can(needMailboxes); err != nil {
		return 0, err
	} else if !able {
		return 0, connectors.ErrNoMailbox
	}
	mailbox := l.config.mailboxTemplate().Fill(user)
	if _, err := l.watch(ctx, mailboxDevice+mailbox); err != nil {
		return 0, err
	}
	functions := []string{fmt.Sprintf("DEVICE_STATE(%s%s)", mailboxDevice, mailbox)}
	counts, _ := l.can(needCounts)
	if counts {
		functions = append(functions, fmt.Sprintf("VM_INFO(%s,exists)", mailbox), fmt.Sprintf("VMCOUNT(%s)", mailbox))
	}
	values, err := l.glancer.glance(ctx, functions...)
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
	return 0, connectors.ErrNoMailbox
}

func (c Config) mailboxTemplate() syntax.Template {
	return syntax.NewTemplate(c.Mailbox, userPlaceholder)
}

// mailboxOwner returns the user whose mailbox a device stands for.
func (c Config) mailboxOwner(device string) (string, bool) {
	user, ok := syntax.NewTemplate(mailboxDevice+c.Mailbox, userPlaceholder).NumberIn(device)
	return user, ok && c.Mailbox != ""
}

// shareMailboxes watches those that other nodes have counted or set, in case they die.
func (w *watcher) shareMailboxes(ctx context.Context) error {
	if !w.able.meet(needMailboxes) {
		return nil
	}
	devices, err := w.control.WatchedDevices(ctx)
	if err == nil {
		_, err = w.watch(ctx, slices.DeleteFunc(devices, func(device string) bool {
			_, counted := w.config.mailboxOwner(device)
			_, pseudo := pseudoDevices.NumberIn(device)
			return !counted && !pseudo
		})...)
	}
	return err
}

// mailboxChanged reports that a mailbox has got its first message, or lost its last.
func (c *Connector) mailboxChanged(device string) {
	c.hiddenMailboxChanged(strings.TrimPrefix(device, mailboxDevice))
	if user, ok := c.config.mailboxOwner(device); ok {
		c.monitor.MailboxChanged(user)
		c.monitor.LampWanted(user) // a node that has died since may have hidden it on the user's own phone
	}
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
		values, err := read.each("VMCOUNT("+c.config.mailboxTemplate().Fill("%s")+")", users)
		for i, value := range values {
			if value != strconv.Itoa(counts[users[i]]) {
				c.monitor.MailboxChanged(users[i])
			}
		}
		return err
	})
}
