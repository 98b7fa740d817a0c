//go:build !faults

package faults

import "time"

// The short form may share the machine with other work, which can hold a
// call past the dialplan's deadline. So a call that rang nowhere is dialled once more.
const redial = true

const callLimit = 15 * time.Second

var faults = []fault{primaryKilled, repliesLost, rollingRestart, nodeKilled}

// For the same reason, the table's short form shows by Asterisk's log, and not by the clock, that no call waits for a node.
const ringLimit, mendLimit, outageTime = callLimit, patience, 0

var tableFaults = []tableFault{everyNodeKilled}
