package main

import (
	"errors"
	"slices"
	"testing"
	"time"
)

func TestALoginIsTimedFromItsOwnFirstWrite(t *testing.T) {
	monitored := []string{
		`100.001000 [0 lua] "HSET" "pum:{berlin}:table:user" "1055" "an earlier log-in"`,
		`100.011000 [0 lua] "HSET" "pum:{berlin}:table:visit" "1055" "the undo"`,
		`100.012000 [0 lua] "HSET" "pum:{berlin}:table:user" "1056" "another user"`,
		`100.013000 [0 lua] "HSET" "pum:{berlin}:table:user" "1055" "the answer"`,
		`100.015000 [0 lua] "HSET" "pum:{berlin}:table:user" "1055" "a notice is settled"`,
	}
	at := func(ms int64) time.Time { return time.UnixMilli(100_000 + ms) }
	times, err := sinceCommits([]login{{"1055", at(10), at(20)}}, monitored)
	if err != nil || !slices.Equal(times, []float64{7}) {
		t.Errorf("got %v and %v", times, err)
	}
	if _, err := sinceCommits([]login{{"1055", at(2), at(12)}}, monitored); !errors.Is(err, errWrongAnswer) {
		t.Errorf("a log-in with no write gave %v", err)
	}
}
