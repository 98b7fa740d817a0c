package offices

import (
	"fmt"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// The accounts of berlin must go on naming who called which number, and the office's routine must run after each call.
var recordScenarios = []scenario{
	{play: recordsOfACallToHer},
	{play: recordsOfACallFromHer},
	{play: recordsOfACallToHerDirectLine},
	{play: recordsOfAMissedCall},
}

// recorded notes the records of a call, which must have its caller and the number that was dialled.
func (s *scene) recorded(caller, dialled string, call func()) {
	s.Helper()
	_, err := s.berlin.TakeRecords(s.ctx, s.berlin.monitor().Phone)
	s.must(err)
	call()
	records, err := s.berlin.TakeRecords(s.ctx, s.berlin.monitor().Phone)
	s.must(err)

	var lines []string
	for _, cdr := range records.CDRs {
		lines = append(lines, fmt.Sprint("CDR ", cdr.Source, " to ", cdr.Destination, " ", cdr.Disposition))
	}
	for _, event := range records.Events {
		lines = append(lines, fmt.Sprint(event.Type, " of ", event.Caller, ", who dialled ", event.Dialled))
	}
	slices.Sort(lines)
	for _, line := range lines {
		s.note("record", line)
	}
	billed := func(cdr office.CDR) bool { return cdr.Source == caller && cdr.Destination == dialled }
	ended := func(event office.Event) bool { return event.Type == office.Ended && event.Caller == caller }
	if !slices.ContainsFunc(records.CDRs, billed) || !slices.ContainsFunc(records.Events, ended) {
		s.Errorf("a CDR or the end of the call from %s to %s is missing: %+v", caller, dialled, records)
	}
}

func recordsOfACallToHer(s *scene) {
	s.recorded(s.ben.Number, s.anna.Number, func() { s.hangUp(s.connect(s.ben, s.anna)) })
}

func recordsOfACallFromHer(s *scene) {
	s.recorded(s.anna.Number, s.ben.Number, func() { s.hangUp(s.connect(s.anna, s.ben)) })
}

func recordsOfACallToHerDirectLine(s *scene) {
	s.recorded(customer.Number, s.anna.Number, func() { directLine(s) })
}

func recordsOfAMissedCall(s *scene) {
	s.recorded(s.ben.Number, s.anna.Number, func() { callerGivesUp(s) })
}
