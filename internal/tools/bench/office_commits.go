package main

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"time"
)

// A login is one that has been answered, which the node does once the table has it.
type login struct {
	user            string
	asked, answered time.Time
}

// userWritten is how Redis's MONITOR shows a write of a user's home record, with the time at which it ran.
var userWritten = regexp.MustCompile(`^(\d+)\.(\d{6}) \[\d+ lua\] "HSET" "[^"]*:table:user" "(\d+)"`)

// timeToTable has log-ins and calls go on together, and returns each log-in's time from the store to the table, in ms.
// It has turns of its own, since MONITOR takes CPU.
func (o *adoptedPBX) timeToTable(ctx context.Context) ([]float64, error) {
	client := []string{"redis-cli", "-p", o.site.redis.port}
	monitor, err := o.rig.startUntil(ctx, "OK", "monitor", append(slices.Clip(client), "monitor")...)
	if err != nil {
		return nil, err
	}
	defer monitor.Kill()
	logins, err := o.whileMoving(ctx, func() (err error) {
		for turns := 0; turns < o.rig.shortRounds() && err == nil; turns++ {
			_, err = o.place(ctx, callsPerSecond, o.rig.shortTurn())
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	const last = "end-of-the-log-ins"
	if _, err := o.rig.output(ctx, append(client, "echo", last)...); err != nil {
		return nil, err
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if _, err := monitor.WaitLine(waiting, 0, last); err != nil {
		return nil, err
	}
	return sinceCommits(logins, monitor.Lines())
}

// sinceCommits times each log-in from its first write of the user's record to its answer. Both ends count against
// the node: Redis flushes after that write, and the table has the rows before that answer.
func sinceCommits(logins []login, monitored []string) (times []float64, err error) {
	writes := map[string][]time.Time{}
	for _, line := range monitored {
		if found := userWritten.FindStringSubmatch(line); found != nil {
			micros, _ := strconv.ParseInt(found[1]+found[2], 10, 64) // they are digits
			writes[found[3]] = append(writes[found[3]], time.UnixMicro(micros))
		}
	}
	for _, l := range logins {
		i := slices.IndexFunc(writes[l.user], func(at time.Time) bool { return at.After(l.asked) })
		if i < 0 || writes[l.user][i].After(l.answered) {
			return nil, fmt.Errorf("%w: %s was logged in with no write to the store", errWrongAnswer, l.user)
		}
		times = append(times, milliseconds(l.answered.Sub(writes[l.user][i])))
	}
	return times, nil
}
