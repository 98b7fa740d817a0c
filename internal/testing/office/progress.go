package office

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// This file waits for the stages of a call that no phone is told of. Each mark is one that Mark has given.

// Log returns what the switch has logged since a mark.
func (o *Office) Log(mark int) string {
	lines := o.Process.Lines()
	return strings.Join(lines[min(mark, len(lines)):], "\n")
}

// WaitTalking waits until two parties are connected, and the switch would hear their keys.
func (o *Office) WaitTalking(ctx context.Context, mark int) error {
	return o.waitLogged(ctx, mark, `joined 'simple_bridge'`, 2)
}

// WaitJoined waits until a phone is connected with another party.
func (o *Office) WaitJoined(ctx context.Context, mark int, phone string) error {
	return o.waitLogged(ctx, mark, `PJSIP/`+regexp.QuoteMeta(phone)+`-\w+ joined`, 1)
}

// WaitTransferPrompt waits until the switch asks for the number to which a call shall go.
func (o *Office) WaitTransferPrompt(ctx context.Context, mark int) error {
	return o.waitLogged(ctx, mark, `Playing 'pbx-transfer`, 1)
}

// WaitConsulting waits until whoever pressed [AttendedTransferKeys] is connected with that number.
func (o *Office) WaitConsulting(ctx context.Context, mark int, number string) error {
	return o.waitLogged(ctx, mark, `Local/`+regexp.QuoteMeta(number)+`@\S+;2 joined`, 1)
}

// WaitParked waits until a call is parked.
func (o *Office) WaitParked(ctx context.Context, mark int) error {
	return o.waitLogged(ctx, mark, `joined 'holding_bridge'`, 1)
}

// WaitPaged waits until so many phones hear an announcement.
func (o *Office) WaitPaged(ctx context.Context, mark, listeners int) error {
	return o.waitLogged(ctx, mark, `joined 'softmix'`, 1+listeners)
}

func (o *Office) waitLogged(ctx context.Context, mark int, pattern string, times int) error {
	wanted := regexp.MustCompile(pattern)
	return testbed.Eventually(ctx, func() error {
		if found := wanted.FindAllString(o.Log(mark), times); len(found) < times {
			return fmt.Errorf("%s has logged %q %d times, not %d", o.Name, pattern, len(found), times)
		}
		return nil
	})
}
