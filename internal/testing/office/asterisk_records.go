package office

import (
	"context"
	"errors"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

// The logs, under the office's directory, and the column of each that has the dialled number.
const (
	cdrLog, cdrDialled = "var/cdr-custom/calls.csv", 1
	celLog, celDialled = "var/cel-custom/events.csv", 2
)

// TakeRecords waits until all calls are over, and returns what the switch has logged since the last time.
// The events of a node's own channels, which are no calls, are left out.
// The logs are written late but in order, so a phone that is otherwise unused makes a call that marks their end.
func (o *Office) TakeRecords(ctx context.Context, monitor *lab.Phone) (records Records, err error) {
	if err := o.WaitIdle(ctx); err != nil {
		return records, err
	}
	marker, err := callMonitoring(ctx, monitor)
	if err != nil {
		return records, err
	}
	cdrs, cdrErr := o.takeRows(ctx, cdrLog, cdrDialled, marker)
	events, celErr := o.takeRows(ctx, celLog, celDialled, marker)
	byMonitor := func(channel string) bool { return strings.HasPrefix(channel, "PJSIP/"+monitor.User+"-") }
	for _, r := range cdrs {
		if cdr := (CDR{r[0], r[1], r[2], r[3], r[4], r[5]}); !byMonitor(cdr.Channel) {
			records.CDRs = append(records.CDRs, cdr)
		}
	}
	for _, r := range events {
		event := Event{r[0], r[1], r[2], r[3], r[4], r[5]}
		if !byMonitor(event.Channel) && !strings.Contains(event.Channel, "@pum-control-") {
			records.Events = append(records.Events, event)
		}
	}
	return records, errors.Join(cdrErr, celErr)
}
