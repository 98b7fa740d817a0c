// Package rightofway keeps a node that writes a switch's table without a pause from overtaking a slower one for ever.
// It only delays writes, so nothing rests on it, and its requests may fail.
package rightofway

import (
	"context"
	"crypto/rand"
	"sync"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// lossesBeforeAsking spares the usual case: a node's first try fails whenever another wrote last.
	lossesBeforeAsking = 2
	// giveWayLimit is for a node that has died while it waited.
	giveWayLimit = time.Second
	poll         = 10 * time.Millisecond
)

// A Board is the place in the switch that names the node to which the others are to give way, or holds "".
type Board struct {
	Read  func(context.Context) (node string, err error)
	Write func(ctx context.Context, node string) error
}

// Node is one writer.
type Node struct {
	board Board
	self  string

	mu      sync.Mutex
	losses  int    // writes in a row that were overtaken
	waiting string // another node, as of the latest write
}

// New returns a node with a name of its own.
func New(board Board) *Node { return &Node{board: board, self: rand.Text()} }

// GiveWay returns once a node that was waiting has written.
func (n *Node) GiveWay(ctx context.Context) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for began := time.Now(); n.waiting != "" && wait.Pause(ctx, poll); {
		switch now, err := n.board.Read(ctx); {
		case err != nil, now != n.waiting:
			n.waiting = ""
		case time.Since(began) > giveWayLimit:
			n.waiting = ""
			_ = n.board.Write(ctx, "")
		}
	}
}

// Note is told how a write went, and what the board held then. It asks the others to wait after too many losses,
// and lets them go on after a write.
func (n *Node) Note(ctx context.Context, overtaken bool, waiting string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.losses++
	if !overtaken {
		n.losses = 0
	}
	switch {
	case waiting == "" && n.losses >= lossesBeforeAsking:
		_ = n.board.Write(ctx, n.self)
	case waiting != n.self:
		n.waiting = waiting
	case n.losses == 0:
		_ = n.board.Write(ctx, "")
	}
}
