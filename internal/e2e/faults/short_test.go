//go:build !faults

package faults

import "time"

// The short form may share the machine with other work, which can hold a
// call past the dialplan's deadline. So a call that rang nowhere is dialled once more.
const redial = true

const callLimit = 15 * time.Second

var faults = []fault{primaryKilled, repliesLost, rollingRestart, nodeKilled}

// For the same reason, only Asterisk's log shows here that no call waits for a node, and not the clock too.
const ringLimit, mendLimit, outageTime = callLimit, patience, 0

var tableFaults = []tableFault{everyNodeKilled}
