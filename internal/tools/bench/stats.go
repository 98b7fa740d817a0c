package main

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// percentile is by nearest rank, so it is always one of the samples.
func percentile(samples []float64, p float64) float64 {
	rank := int(math.Ceil(p * float64(len(samples)) / 100))
	return slices.Sorted(slices.Values(samples))[max(rank, 1)-1]
}

func median(samples []float64) float64 { return percentile(samples, 50) }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// A side is one party to a comparison. Each turn yields samples.
type side struct {
	name string
	turn func() ([]float64, error)
}

// alternate gives each side a turn in each round, and returns each one's samples.
// The order rotates, so that neither drift nor a neighbour's aftermath favours one.
func alternate(rounds int, sides ...side) ([][]float64, error) {
	samples := make([][]float64, len(sides))
	for round := range rounds {
		for place := range sides {
			i := (round + place) % len(sides)
			more, err := sides[i].turn()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", sides[i].name, err)
			}
			if len(more) == 0 {
				return nil, fmt.Errorf("%s measured nothing", sides[i].name)
			}
			samples[i] = append(samples[i], more...)
		}
	}
	return samples, nil
}

// A ceiling searches for the highest rate that passes: it doubles, and then halves the gap.
// From a guess, it goes up or down by a tenth instead of doubling.
type ceiling struct{ passed, failed, guess int }

// next returns the rate to try, or 0 once the ceiling is known to within 5%.
func (c *ceiling) next() int {
	switch {
	case c.guess > 0 && c.failed == 0:
		return max(c.guess, c.passed+max(1, c.passed/10))
	case c.guess > 0 && c.passed == 0:
		return c.failed - max(1, c.failed/11)
	case c.failed == 0:
		return max(callsPerSecond, 2*c.passed)
	case c.failed-c.passed <= max(1, c.passed/20):
		return 0
	}
	return (c.passed + c.failed) / 2
}

func (c *ceiling) learn(rate int, passed bool) {
	if passed {
		c.passed = rate
	} else {
		c.failed = rate
	}
}
