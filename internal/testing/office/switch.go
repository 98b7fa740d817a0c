package office

import (
	"context"
	"fmt"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// Kind is an installed switch on which offices can run.
type Kind interface {
	// String names it with its version.
	String() string
	start(ctx context.Context, premises *Premises) (Switch, error)
}

// Switch is what an office's switch does in a way of its own, or out of sight of the phones.
type Switch interface {
	// PlugIn registers a phone, or the [Carrier].
	PlugIn(ctx context.Context, endpoint string) (*lab.Phone, error)
	// WaitRegistered waits until the switch takes a phone to be there, or to be gone.
	WaitRegistered(ctx context.Context, endpoint string, registered bool) error
	// WaitTrunk waits until the other office can be called.
	WaitTrunk(ctx context.Context) error
	// WaitIdle waits until no call is left.
	WaitIdle(ctx context.Context) error
	HangUpAll(ctx context.Context) error
	Stop()

	// Mark is the present position in the switch's log.
	Mark() int
	// Log returns what the switch has logged since a mark.
	Log(mark int) string

	// TransferByKeys presses the keys that send the other party to a number. If the transfer is attended, the phone
	// first talks to that number, and completes the transfer by hanging up.
	TransferByKeys(ctx context.Context, call *lab.Call, number string, attended bool) error
	// ParkByKeys presses the keys that park the other party.
	ParkByKeys(ctx context.Context, call *lab.Call) error
	// ShortenParking chooses whether a parked call rings whoever parked it after a second, or only after minutes.
	ShortenParking(ctx context.Context, short bool) error
	// WaitParked waits until a call has been parked since a mark.
	WaitParked(ctx context.Context, mark int) error
	// WaitAgentsFree waits until the queue takes just so many of its agents to be free.
	WaitAgentsFree(ctx context.Context, agents int) error
	// WaitPrompt is that of [lab.PBX].
	WaitPrompt(ctx context.Context, mark int, endpoint string, prompt connectors.Prompt) (int, error)

	// SetRingTime changes the seconds before voicemail answers, for calls that start from now on.
	SetRingTime(ctx context.Context, seconds int) error
	// LeaveMessage follows a call, made since a mark, into voicemail. It hangs up once that records.
	LeaveMessage(ctx context.Context, mark int, call *lab.Call) (Message, error)
	// WaitMailboxOpened waits until somebody has called voicemail for their messages, and returns whose those are.
	WaitMailboxOpened(ctx context.Context, mark int) (mailbox string, err error)
	// EmptyMailbox deletes a mailbox's messages, and has voicemail announce that.
	EmptyMailbox(ctx context.Context, mailbox string) error

	// TakeRecords waits until all calls are over, and returns what the switch has logged of those since the last
	// time. The monitor is a phone that is otherwise unused.
	TakeRecords(ctx context.Context, monitor *lab.Phone) (Records, error)
}

// Message is what a caller met in voicemail, and left there.
type Message struct {
	Mailbox  string
	Greeting string // "busy" or "unavail"
	Caller   string // as the message's envelope has it: "Name" <number>
	Waiting  int    // how many new messages the mailbox has with it
}

// A console runs a switch's command, and returns what that printed.
type console func(ctx context.Context, command string) (string, error)

// waitPrinted waits until a command prints a text so many times.
func waitPrinted(ctx context.Context, run console, command, text string, times int) error {
	return testbed.Eventually(ctx, func() error {
		shown, err := run(ctx, command)
		if err == nil && strings.Count(shown, text) != times {
			err = fmt.Errorf("%q does not print %q %d times:\n%s", command, text, times, shown)
		}
		return err
	})
}

func logSince(process *lab.Process, mark int) string {
	lines := process.Lines()
	return strings.Join(lines[min(mark, len(lines)):], "\n")
}
