package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

const inFlight = 50

// An operation is done for one user, and fails unless its answer is right.
type operation func(ctx context.Context, user int) error

// forAll does an operation once for each user.
func (p *peer) forAll(ctx context.Context, do operation) error {
	const workers = 120 // nearly as many as a node runs at once
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() (err error) {
			for i := p.first + worker; i < p.users && err == nil; i += workers {
				err = do(ctx, i)
			}
			return err
		})
	}
	return group.Wait()
}

// saturate keeps inFlight operations going for random users, and returns each one's time in ms.
func (p *peer) saturate(ctx context.Context, length time.Duration, do operation) ([]float64, error) {
	group, ctx := errgroup.WithContext(ctx)
	times, end := make([][]float64, inFlight), time.Now().Add(length)
	for worker := range inFlight {
		group.Go(func() error {
			for began := time.Now(); began.Before(end); {
				if err := do(ctx, p.first+rand.IntN(p.users-p.first)); err != nil {
					return err
				}
				now := time.Now()
				times[worker], began = append(times[worker], milliseconds(now.Sub(began))), now
			}
			return nil
		})
	}
	err := group.Wait()
	return slices.Concat(times...), err
}

// throughput is a side whose turns yield operations a second.
func (p *peer) throughput(ctx context.Context, name string, turn time.Duration, do operation) side {
	return side{name, func() ([]float64, error) {
		began := time.Now()
		times, err := p.saturate(ctx, turn, do)
		return []float64{float64(len(times)) / time.Since(began).Seconds()}, err
	}}
}

// during is repeatDuring for the users in turn.
func (p *peer) during(ctx context.Context, perSecond int, do operation, work func() error) error {
	inTurn := func(ctx context.Context, count int) error { return do(ctx, p.first+count%(p.users-p.first)) }
	return repeatDuring(ctx, perSecond, inTurn, work)
}

// repeatDuring starts do at a fixed rate, however slow the answers, while work runs. It counts the starts for do.
func repeatDuring(ctx context.Context, perSecond int, do func(context.Context, int) error, work func() error) error {
	group, ctx := errgroup.WithContext(ctx)
	done := make(chan struct{})
	group.Go(func() error {
		defer close(done)
		return work()
	})
	interval := time.Second / time.Duration(perSecond)
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for began, started := time.Now(), 0; ; {
		select {
		case <-done:
			return group.Wait()
		case <-ticker.C:
		}
		for ; ctx.Err() == nil && started < int(time.Since(began)/interval); started++ {
			count := started
			group.Go(func() error {
				if err := do(ctx, count); err != nil {
					return fmt.Errorf("in the background: %w", err)
				}
				return nil
			})
		}
	}
}
