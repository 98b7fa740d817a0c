package office

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// CDR is a call detail record, with the columns of etc/cdr_custom.conf.
type CDR struct{ Source, Destination, Context, Disposition, Application, Channel string }

// Event is a CEL record, with the columns of etc/cel_custom.conf.
type Event struct{ Type, Caller, Dialled, Extension, Channel, Extra string }

// Records are what a switch has logged of some calls.
type Records struct {
	CDRs   []CDR
	Events []Event
}

// The logs, under the switch's var, and the column of each that has the dialled number.
const (
	cdrLog, cdrDialled = "cdr-custom/calls.csv", 1
	celLog, celDialled = "cel-custom/events.csv", 2
)

const monitorCode = "*00"

var monitorCalls atomic.Int64

// TakeRecords waits until all calls are over, and returns what the switch has logged since the last time.
// The events of a node's own channels, which are no calls, are left out.
// The logs are written late but in order, so a phone that is otherwise unused makes a call that marks their end.
func (o *Office) TakeRecords(ctx context.Context, monitor *lab.Phone) (records Records, err error) {
	if err := o.WaitIdle(ctx); err != nil {
		return records, err
	}
	marker := fmt.Sprint(monitorCode, monitorCalls.Add(1))
	call, err := monitor.Dial(marker)
	if err != nil {
		return records, err
	}
	if _, err := call.WaitEnd(ctx); err != nil {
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

// takeRows returns the rows of a log that are new, up to the first that has the marker in a column.
func (o *Office) takeRows(ctx context.Context, log string, column int, marker string) (rows [][]string, err error) {
	err = testbed.Eventually(ctx, func() error {
		text, err := os.ReadFile(filepath.Join(o.Dir, "var", log))
		if err != nil {
			return err
		}
		all, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		end := slices.IndexFunc(all, func(row []string) bool { return row[column] == marker })
		if err != nil || end < 0 {
			return errors.Join(err, fmt.Errorf("%s at %s has no call to %s", log, o.Name, marker))
		}
		rows, o.rowsTaken[log] = all[o.rowsTaken[log]:end], end
		return nil
	})
	return rows, err
}
