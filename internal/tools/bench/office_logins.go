package main

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

const movesPerSecond = 50

// A mover changes between two desks, so that each log-in changes a user's row and two desks'.
type mover struct {
	sync.Mutex
	moves int
}

func (o *adoptedPBX) deskOfMover(i int) string {
	return o.Desk(firstMover + i + o.movers[i].moves%2*movers)
}

func (o *adoptedPBX) move(ctx context.Context, i int) (login, error) {
	person := o.Person(firstMover + i)
	o.movers[i].Lock()
	defer o.movers[i].Unlock()
	o.movers[i].moves++
	asked := time.Now()
	err := o.logIn(ctx, person.Number, person.PIN, o.deskOfMover(i))
	return login{person.Number, asked, time.Now()}, err
}

// checkMover reads the table itself, and fails unless that has a mover's latest log-in.
func (o *adoptedPBX) checkMover(ctx context.Context, i int) error {
	user, desk := o.Person(firstMover+i).Number, o.deskOfMover(i)
	dial, identity := "pum/table/dial/PJSIP/"+user, "pum/table/desk/PJSIP/"+desk
	rows, err := o.table.Read(ctx, []string{dial, identity})
	held := strings.Contains(rows[dial], "|PJSIP/"+desk+"|") && strings.Contains(rows[identity], "|"+user+"|")
	if err == nil && !held {
		err = fmt.Errorf("%w: %s is logged in at %s, but the table has %q", errWrongAnswer, user, desk, rows)
	}
	return err
}

// whileMoving keeps log-ins going while work runs, and returns them.
func (o *adoptedPBX) whileMoving(ctx context.Context, work func() error) (logins []login, err error) {
	var mu sync.Mutex
	err = repeatDuring(ctx, movesPerSecond, func(ctx context.Context, count int) error {
		made, err := o.move(ctx, count%movers)
		mu.Lock()
		defer mu.Unlock()
		logins = append(logins, made)
		return err
	}, work)
	return logins, err
}

func measureOfficeLogins(ctx context.Context, r *rig) error {
	o, err := r.startAdopted(ctx, findAsterisk)
	if err != nil {
		return err
	}
	var spent [2]float64
	var answers []float64
	calls := o.steadyCalls(ctx, "", &spent[0])
	busy := side{"with log-ins", func() (times []float64, err error) {
		more, err := o.whileMoving(ctx, func() (err error) {
			times, err = calls.turn()
			return err
		})
		for _, l := range more {
			answers = append(answers, milliseconds(l.answered.Sub(l.asked)))
		}
		return times, err
	}}
	times, err := alternate(r.shortRounds(), busy, o.steadyCalls(ctx, "without", &spent[1]))
	if err != nil {
		return err
	}
	toTable, err := o.timeToTable(ctx)
	if err != nil {
		return err
	}
	// A log-in's time says when the table had it only if its answer does wait for the table.
	for i := range 4 * movers {
		if _, err := o.move(ctx, i%movers); err != nil {
			return err
		}
		if err := o.checkMover(ctx, i%movers); err != nil {
			return err
		}
	}
	r.note("%d calls each way at %d a second, in turns of %v; %d log-ins by the API, each at another desk with a phone",
		len(times[0]), callsPerSecond, r.shortTurn(), len(answers))
	r.compareTimes(fmt.Sprintf("set-up from a desk during %d log-ins/s", movesPerSecond),
		times[0], "without", times[1], noTarget, atMost(1.25))
	r.record("from a log-in's answer in the store to the table, p50", "ms", median(toTable), noTarget)
	r.record("from a log-in's answer in the store to the table, p99", "ms", percentile(toTable, 99), under(50))
	r.record("the slowest", "ms", slices.Max(toTable), noTarget)
	r.record("a whole log-in, from its request, p50", "ms", median(answers), noTarget)
	r.record("a whole log-in, from its request, p99", "ms", percentile(answers, 99), noTarget)
	r.record("Asterisk's CPU for a log-in", "µs", (spent[0]-spent[1])/float64(len(answers)), noTarget)
	return nil
}
