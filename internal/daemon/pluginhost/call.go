package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

var errLost = errors.New("the connection to it was lost")

// question makes one call of a running plugin, and validates the answer.
type question[T any] func(ctx context.Context, in *instance) (T, error)

// ask puts a question that someone is waiting for. A plugin that is down fails
// at once. Only its first start is waited for, so that a reload refuses nobody.
func ask[T any](ctx context.Context, p *Plugin, service string, limit time.Duration, q question[T]) (answer T, err error) {
	if deadline, ok := ctx.Deadline(); ok {
		limit = min(limit, time.Until(deadline)/4*3) // the rest is for acting on the answer, or on its lack
	}
	if now := p.state.Load(); now.running == nil && errors.Is(now.trouble, errStarting) {
		began := time.Now()
		select {
		case <-now.changed:
		case <-time.After(limit):
		case <-ctx.Done():
		}
		limit -= time.Since(began)
	}
	p.busy.RLock()
	defer p.busy.RUnlock()
	if now := p.state.Load(); now.running == nil {
		err = now.trouble
	} else {
		answer, err = attempt(ctx, p, now.running, service, limit, q)
	}
	return answer, p.count(service, err)
}

// count notes a call in the status, and puts the plugin's name to its error.
func (p *Plugin) count(service string, err error) error {
	p.counter.calls.Add(1)
	if err == nil {
		return nil
	}
	failures := p.counter.failures.Add(1)
	p.failureLog.Do(func() { p.log.Warn("plugin call failed", "serving", service, "why", err, "failures", failures) })
	return fmt.Errorf("plugin %s: %w", p.config.Name, err)
}

// attempt makes one call within a limit, and notes whether the plugin answered. Its errors are fit for logs.
func attempt[T any](ctx context.Context, p *Plugin, in *instance, service string, limit time.Duration, q question[T]) (none T, _ error) {
	if limit <= 0 {
		return none, errors.New("no time was left to ask it")
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	answer, err := q(ctx, in)
	switch code := status.Code(err); {
	case code == codes.Canceled && errors.Is(ctx.Err(), context.Canceled):
		return none, context.Canceled
	case code == codes.DeadlineExceeded:
		in.answered(service, false, p.pace.patience)
		return none, fmt.Errorf("no answer within %v", limit.Round(time.Millisecond))
	case code == codes.Unavailable, code == codes.Canceled && in.process.hasEnded(): // the supervisor can be first to close the connection
		in.answered(service, false, p.pace.patience)
		return none, fmt.Errorf("%w: %s", errLost, in.clean(status.Convert(err).Message()))
	}
	in.answered(service, true, 0)
	if err != nil {
		return none, errors.New(in.clean(status.Convert(err).Message()))
	}
	return answer, nil
}
