package signalling

import "sync"

// maxResting bounds the goroutines that a rush leaves behind a connection that stays open.
const maxResting = 256

// A crew serves each connection on a goroutine of its own, and in a rush uses
// those again: growing a new one's stack costs more than answering an enquiry.
// None outlives the last connection, so a crew needs no stopping.
type crew struct {
	serve func(*Conn)

	mu      sync.Mutex
	working int
	resting []chan *Conn
}

func (c *crew) take(conn *Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.working++
	if last := len(c.resting) - 1; last >= 0 {
		c.resting[last] <- conn
		c.resting = c.resting[:last]
		return
	}
	go c.work(conn)
}

func (c *crew) work(conn *Conn) {
	for next := make(chan *Conn, 1); conn != nil; conn = <-next {
		c.serve(conn)
		c.rest(next)
	}
}

// rest has next get another connection, or be closed.
func (c *crew) rest(next chan *Conn) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.working--
	c.resting = append(c.resting, next)
	keep := maxResting
	if c.working == 0 {
		keep = 0
	}
	for len(c.resting) > keep {
		last := len(c.resting) - 1
		close(c.resting[last])
		c.resting = c.resting[:last]
	}
}
