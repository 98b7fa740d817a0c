package main

import (
	"strings"
	"testing"
	"time"
)

func TestOpenAt(t *testing.T) {
	s, err := parseSchedule("Mon-Thu 8:00-18:00, fri 22:00 – 06:00\nSat-Sun 09:00-24:00,", "12-25, 2026-03-03")
	if err != nil {
		t.Fatal(err)
	}
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for when, want := range map[string]bool{
		"2026-03-02 07:59": false, "2026-03-02 08:00": true, "2026-03-02 17:59": true, "2026-03-02 18:00": false, // a Monday
		"2026-03-03 12:00": false, "2027-03-03 12:00": true, // a holiday, that year only
		"2026-03-06 12:00": false, "2026-03-06 22:00": true, "2026-03-07 05:59": true, "2026-03-07 06:00": false,
		"2026-03-08 23:59": true, "2026-03-09 00:00": false,
		"2026-03-29 08:59": false, "2026-03-29 09:00": true, // summer time has begun that night
		"2026-12-25 23:00": false, "2026-12-26 01:00": false, "2026-12-26 09:00": true,
	} {
		at, err := time.ParseInLocation("2006-01-02 15:04", when, berlin)
		if err != nil || s.openAt(at) != want {
			t.Errorf("at %s it should be open: %v (%v)", when, want, err)
		}
	}
}

func TestBadSchedulesAreNamed(t *testing.T) {
	for _, open := range []string{"Mon", "Mon Fri 08:00-18:00", "Mo-Fr 08:00-18:00", "Mon 8-18", "Mon 08:00-25:00", "Mon 08:00-08:00", "08:00-18:00", "Mon 24:00-01:00"} {
		if _, err := parseSchedule(open, ""); err == nil || !strings.Contains(err.Error(), open) {
			t.Errorf("%q: got %v", open, err)
		}
	}
	for _, holiday := range []string{"25.12.", "25-12", "2026-02-30"} {
		if _, err := parseSchedule("Mon 08:00-18:00", holiday); err == nil || !strings.Contains(err.Error(), holiday) {
			t.Errorf("%q: got %v", holiday, err)
		}
	}
	if _, err := parseSchedule("", ""); err == nil {
		t.Error("a site that is never open was accepted")
	}
}
