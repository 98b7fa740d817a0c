package office

import (
	"bytes"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

// CDR is a call detail record.
type CDR struct{ Source, Destination, Context, Disposition, Application, Channel string }

// Event is a step in a call's life, as in Asterisk's CEL.
type Event struct{ Type, Caller, Dialled, Extension, Channel, Extra string }

// Ended is the type of the event that the office's own routine logs after a call.
const Ended = "ENDED"

// Records are what a switch has logged of some calls.
type Records struct {
	CDRs   []CDR
	Events []Event
}

const monitorCode = "*00"

var monitorCalls atomic.Int64

// callMonitoring makes a call that only leaves a record, and returns its number, which no other call has.
func callMonitoring(ctx context.Context, monitor *lab.Phone) (marker string, err error) {
	marker = fmt.Sprint(monitorCode, monitorCalls.Add(1))
	call, err := monitor.Dial(marker)
	if err == nil {
		_, err = call.WaitEnd(ctx)
	}
	return marker, err
}

// takeRows returns the rows of a log that are new, up to the first that has the marker in a column.
func (o *Premises) takeRows(ctx context.Context, log string, column int, marker string) (rows [][]string, err error) {
	err = testbed.Eventually(ctx, func() error {
		text, err := os.ReadFile(filepath.Join(o.Dir, log))
		if err != nil {
			return err
		}
		all, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
		end := slices.IndexFunc(all, func(row []string) bool { return row[column] == marker })
		if err != nil || end < 0 {
			return errors.Join(err, fmt.Errorf("%s at %s has no call to %s", log, o.Name, marker))
		}
		rows, o.rowsTaken[log] = all[o.rowsTaken[log]:end], end
		return nil
	})
	return rows, err
}
