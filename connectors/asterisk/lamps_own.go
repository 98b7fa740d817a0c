package asterisk

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// ownMailboxes are those that a phone lights for beside its pseudo mailbox.
type ownMailboxes struct {
	names  []string
	summed bool // false with aggregate_mwi = no, where each has notifications of its own
}

// hiddenMessages are the counts, by mailbox, that a desk's pseudo mailbox takes away.
type hiddenMessages map[string]int

// OwnMailboxes implements [connectors.SummedLamps].
func (l lamps) OwnMailboxes(ctx context.Context, desk string) ([]string, error) {
	own, err := l.ownMailboxesOf(ctx, desk)
	users := make([]string, len(own.names))
	for i, name := range own.names {
		if user, ok := l.config.mailboxOwner(mailboxDevice + name); ok {
			users[i] = user
		}
	}
	return users, err
}

// ownMailboxesOf asks Asterisk, at most once between surveys.
func (c *Connector) ownMailboxesOf(ctx context.Context, desk string) (ownMailboxes, error) {
	if able, err := c.can(needOwnLamps); !able || !syntax.IsNumber(desk) {
		return ownMailboxes{}, err
	}
	if known, ok := c.subscriptions.Load(desk); ok {
		return known.(ownMailboxes), nil
	}
	own, err := c.readOwnMailboxes(ctx, desk)
	if err == nil {
		c.subscriptions.Store(desk, own)
	}
	return own, err
}

// readOwnMailboxes looks at the endpoint, whose mailboxes are sent unasked, and then
// at its AORs, whose mailboxes the phone subscribes to.
func (c *Connector) readOwnMailboxes(ctx context.Context, desk string) (ownMailboxes, error) {
	if exists, err := c.hasPhone(ctx, desk); !exists {
		return ownMailboxes{}, err
	}
	endpoint, _ := c.endpoints.endpointOf(desk) // hasPhone has found it
	field := func(name string) string {
		return "PJSIP_ENDPOINT(" + strings.TrimPrefix(endpoint, "PJSIP/") + "," + name + ")"
	}
	fields, err := c.glancer.glance(ctx, field("aggregate_mwi"), field("mailboxes"))
	if err != nil {
		return ownMailboxes{}, err
	}
	if names := besidePseudo(desk, fields[1]); len(names) > 0 {
		return ownMailboxes{names, fields[0] == "true"}, nil
	}
	aors, err := c.glancer.glance(ctx, field("aors"))
	if err != nil {
		return ownMailboxes{}, err
	}
	read := reader(func(functions ...string) ([]string, error) { return c.glancer.glance(ctx, functions...) })
	lists, err := read.byDesk("PJSIP_AOR(%s,mailboxes)", map[string]string{desk: aors[0]})
	return ownMailboxes{besidePseudo(desk, lists[desk]), true}, err
}

// hasPhone reports whether this switch has the endpoint of a desk.
func (c *Connector) hasPhone(ctx context.Context, desk string) (bool, error) {
	endpoint, notOurs := c.endpoints.endpointOf(desk)
	if notOurs != nil {
		return false, nil //nolint:nilerr // the name is a trunk's or another desk's
	}
	if _, surveyed := c.watched.Load(endpoint); surveyed {
		return true, nil
	}
	states, err := c.glancer.glance(ctx, "DEVICE_STATE("+endpoint+")")
	return err == nil && states[0] != noSuchDevice, err
}

// besidePseudo returns the other mailboxes of a list that has the desk's pseudo mailbox.
func besidePseudo(desk, list string) (names []string) {
	hasPseudo := false
	for name := range strings.SplitSeq(list, ",") {
		name = strings.TrimSpace(name)
		hasPseudo = hasPseudo || name == desk+pseudoContext
		if validMailbox.MatchString(name) && !strings.HasSuffix(name, pseudoContext) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if !hasPseudo {
		return nil
	}
	return names
}

// hideOwnMessages returns how many messages a desk's phone shows by itself, and
// follows that number until the next ShowLamp.
func (c *Connector) hideOwnMessages(ctx context.Context, desk string) (total int, err error) {
	own, err := c.ownMailboxesOf(ctx, desk)
	if err != nil || len(own.names) == 0 || !own.summed {
		c.hidden.Delete(desk)
		return 0, err
	}
	var devices []string
	uncounted := hiddenMessages{}
	for _, name := range own.names {
		devices, uncounted[name] = append(devices, mailboxDevice+name), 0
	}
	c.hidden.Store(desk, uncounted) // before the count, so that no change falls between
	if _, err := c.watch(ctx, devices...); err != nil {
		return 0, err
	}
	counts, err := c.countShown(ctx, own.names)
	if err != nil {
		return 0, err
	}
	c.hidden.Store(desk, counts)
	for _, count := range counts {
		total += count
	}
	return total, nil
}

// countShown counts the new messages of mailboxes, but none in one that voicemail has not announced.
func (c *Connector) countShown(ctx context.Context, names []string) (hiddenMessages, error) {
	var functions []string
	for _, name := range names {
		functions = append(functions, "DEVICE_STATE("+mailboxDevice+name+")", "VMCOUNT("+name+")")
	}
	values, err := c.glancer.glance(ctx, functions...)
	if err != nil {
		return nil, err
	}
	counts := hiddenMessages{}
	for i, name := range names {
		counts[name] = 0
		if count, err := strconv.Atoi(values[2*i+1]); err == nil && values[2*i] == inUse {
			counts[name] = max(count, 0)
		}
	}
	return counts, nil
}

// hiddenMailboxChanged asks again for the lamps that hide a mailbox.
func (c *Connector) hiddenMailboxChanged(name string) {
	for desk, counts := range c.hidden.Range {
		if _, hides := counts.(hiddenMessages)[name]; hides {
			c.monitor.LampWanted(desk.(string))
		}
	}
}

// recountHidden finds the hidden mailboxes whose count has changed without an event.
func (c *Connector) recountHidden(ctx context.Context) error {
	var names []string
	var hidden []int
	for _, counts := range c.hidden.Range {
		for name, count := range counts.(hiddenMessages) {
			if count > 0 {
				names, hidden = append(names, name), append(hidden, count)
			}
		}
	}
	counts, err := c.countShown(ctx, names)
	if err != nil {
		return err
	}
	for i, name := range names {
		if counts[name] != hidden[i] {
			c.hiddenMailboxChanged(name)
		}
	}
	return nil
}
