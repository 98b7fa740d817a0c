package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// A set-up that outlasts SIP's T1, in ms, shows a backlog that a longer trial would turn into failures.
const backlog = 500

// A contender is one side in a search for the highest call rate.
type contender struct {
	ceiling
	name  string
	place func(ctx context.Context, perSecond int, length time.Duration) ([]float64, error)
	clear func(context.Context) error // ends whatever calls an overload has left
	rates []float64
}

func (c *contender) tried() series { return series{"tried with " + c.name, c.rates} }

// findCeilings gives each a trial in turn, until every ceiling is known.
func (r *rig) findCeilings(ctx context.Context, contenders ...*contender) error {
	for searching := true; searching; {
		searching = false
		for _, c := range contenders {
			rate := c.next()
			if rate == 0 {
				continue
			}
			passed, err := r.sustains(ctx, c, rate)
			if err != nil {
				return err
			}
			c.learn(rate, passed)
			searching, c.rates = true, append(c.rates, float64(rate))
		}
	}
	return nil
}

func (r *rig) noteTrials() {
	r.note("trials of %v, to within 5%%; one fails if any call does, or takes over %d ms to ring", r.turn, backlog)
}

// sustains tries one rate. Overload may fail a call, but never send it to the wrong desk.
func (r *rig) sustains(ctx context.Context, c *contender, perSecond int) (bool, error) {
	times, err := c.place(ctx, perSecond, r.turn)
	if errors.Is(err, errWrongAnswer) || err != nil && !errors.Is(err, errCallFailed) {
		return false, err
	}
	if err == nil && slices.Max(times) > backlog {
		err = fmt.Errorf("a set-up took %.0f ms", slices.Max(times))
	}
	if err != nil {
		reason, _, _ := strings.Cut(err.Error(), "\n")
		r.note("  %s at %d/s: %s", c.name, perSecond, reason)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return err == nil, c.clear(ctx)
}
