package lab

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

// PBX is a running switch of any kind, hooked as its guide says, with this dialplan:
//
//   - a desk's or handset's number rings it, and a trunk's numbers go down the trunk;
//   - 112 is an emergency number, and rings the line "carrier";
//   - so does any number that starts with 0 or +, but a caller of the class "internal"
//     gets cause 21 for those, and a logged-out desk gets it for those that start with 00;
//   - VoicemailNumber rings the line "voicemail";
//   - LoopNumber is forwarded by the dialplan to the first of Users, through the hook;
//   - the prefix *67 withholds the caller's identity;
//   - any other number gets cause 1.
//
// The lines register like phones, may present any caller ID, and dial as the trunks do.
type PBX interface {
	// Address is where phones register, with no password.
	Address() string
	// Section is the part of a sidecar's configuration with which a node, counted from 0, reaches the switch.
	Section(node int) string
	// Running is the present run of the switch.
	Running() *Process
	// Restart kills the switch, if it runs, and starts it on the same ports. Phones should register again.
	Restart(ctx context.Context) error
	Stop()
	// WaitIdle waits until no channel is left.
	WaitIdle(ctx context.Context) error
	// Mark is the present position in the record of prompts.
	Mark() int
	// WaitPrompt waits until a prompt has begun to play to a desk since a mark,
	// and returns a mark behind it. Each prompt can be told from every other.
	WaitPrompt(ctx context.Context, mark int, endpoint string, prompt connectors.Prompt) (int, error)
	// SetMailbox makes the mailbox of one of Users hold that many new messages.
	SetMailbox(ctx context.Context, user string, messages int) error
}

// The lines and the special numbers of every [PBX].
const (
	Carrier         = "carrier"
	Voicemail       = "voicemail"
	EmergencyNumber = "112"
	VoicemailNumber = "8500"
	LoopNumber      = "8600"
)

// PBXConfig describes a [PBX].
type PBXConfig struct {
	Name    string
	Dir     string
	SIPPort int
	Desks   []string // handsets too; a desk calls as "Desk N" <N>, and takes message-waiting NOTIFYs unasked
	Users   []string // this site's own, who have mailboxes here
	Watched []string // the users of any site whom a phone here can watch with a BLF key
	Trunks  []Trunk  // each is named after its peer
	// Nodes has each sidecar node's API address, a host and port.
	Nodes []string
}

// Kind starts switches of one kind.
type Kind interface {
	// String names it with its version.
	String() string
	StartPBX(ctx context.Context, config PBXConfig) (PBX, error)
}
