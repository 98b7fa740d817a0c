package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	minutesPerDay = 24 * 60
	yearly        = "01-02"
)

// schedule goes by the clock on the wall, so a change to summer time moves nothing.
type schedule struct {
	periods  []period
	holidays []string // as time.DateOnly or yearly
}

// period is in minutes from the start of a day. It ends after minutesPerDay if it runs past midnight.
type period struct {
	day         time.Weekday
	from, until int
}

// openAt counts the hours after midnight with the day on which their period began.
func (s schedule) openAt(t time.Time) bool {
	for daysAgo := range 2 {
		day := time.Date(t.Year(), t.Month(), t.Day()-daysAgo, 0, 0, 0, 0, time.UTC)
		if slices.Contains(s.holidays, day.Format(time.DateOnly)) || slices.Contains(s.holidays, day.Format(yearly)) {
			continue
		}
		minute := daysAgo*minutesPerDay + t.Hour()*60 + t.Minute()
		if slices.ContainsFunc(s.periods, func(p period) bool { return p.day == day.Weekday() && p.from <= minute && minute < p.until }) {
			return true
		}
	}
	return false
}

// list splits a setting at commas and line ends.
func list(text string) (items []string) {
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == '\n' }) {
		if item = strings.TrimSpace(item); item != "" {
			items = append(items, item)
		}
	}
	return items
}

func parseSchedule(open, holidays string) (schedule, error) {
	s := schedule{holidays: list(holidays)}
	for _, date := range s.holidays {
		_, once := time.Parse(time.DateOnly, date)
		if _, always := time.Parse(yearly, date); once != nil && always != nil {
			return s, fmt.Errorf("holidays: %q is no date such as 2027-03-26, or 12-25 for every year", date)
		}
	}
	for _, text := range list(open) {
		periods, ok := parsePeriods(text)
		if !ok {
			return s, fmt.Errorf(`open: %q is not days and hours such as "Mon-Fri 08:00-18:00"`, text)
		}
		s.periods = append(s.periods, periods...)
	}
	if len(s.periods) == 0 {
		return s, errors.New(`open is missing: give hours such as "Mon-Fri 08:00-18:00, Sat 09:00-12:00"`)
	}
	return s, nil
}

func parsePeriods(text string) (periods []period, ok bool) {
	fields := strings.Fields(strings.NewReplacer("-", " ", "–", " ").Replace(strings.ToLower(text)))
	if len(fields) != 3 && len(fields) != 4 || strings.Count(text, "-")+strings.Count(text, "–") != len(fields)-2 {
		return nil, false
	}
	days, hours := fields[:len(fields)-2], fields[len(fields)-2:]
	names := []string{"sun", "mon", "tue", "wed", "thu", "fri", "sat"}
	first, last := slices.Index(names, days[0]), slices.Index(names, days[len(days)-1])
	from, until := minuteOf(hours[0]), minuteOf(hours[1])
	if min(first, last, from, until) < 0 || from == until || from == minutesPerDay {
		return nil, false
	}
	if until < from {
		until += minutesPerDay
	}
	for i := range (last-first+7)%7 + 1 {
		periods = append(periods, period{time.Weekday((first + i) % 7), from, until})
	}
	return periods, true
}

// minuteOf returns -1 for what is no time of day.
func minuteOf(clock string) int {
	if clock == "24:00" {
		return minutesPerDay
	}
	t, err := time.Parse("15:04", clock)
	if err != nil {
		return -1
	}
	return t.Hour()*60 + t.Minute()
}
