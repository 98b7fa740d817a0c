package asterisk

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/internal/ari"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/wait"
)

const (
	// controlWidth is how many errands may be under way at once.
	controlWidth = 4
	// maxExpression, once escaped, keeps a request's first line within the 4096 bytes that Asterisk reads.
	maxExpression = 3000
	errandPoll    = 10 * time.Millisecond
)

var errNoDialplan = errors.New("the context pum-control is not loaded: #include this version's pum.conf, and reload the dialplan")

// control does what ARI has no request for, on channels in pum-control.
type control struct {
	*ari.Client
	turns  chan struct{}
	hasCDR atomic.Bool
}

func newControl(config Config) *control {
	return &control{Client: ari.New(config.URL, config.Username, config.Password, controlWidth), turns: make(chan struct{}, controlWidth)}
}

func (c *control) start(ctx context.Context, job string, variables map[string]string) (ari.Errand, error) {
	if variables["pum_job"] = job; c.hasCDR.Load() {
		// Each half of the Local channel would write a CDR. The dialplan sees to its own.
		variables["pum_no_cdr"], variables["CDR_PROP(disable)"] = "1", "1"
	}
	return c.StartErrand(ctx, "start@pum-control", variables)
}

// inTurn starts an errand, lets use have it, and ends it.
func (c *control) inTurn(ctx context.Context, job string, variables map[string]string, use func(ari.Errand) error) error {
	select {
	case c.turns <- struct{}{}:
		defer func() { <-c.turns }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// Cancelling the start could leave a channel that nobody knows of.
	errand, err := c.start(context.WithoutCancel(ctx), job, variables)
	if err != nil {
		return err
	}
	defer func() { _ = errand.End(context.WithoutCancel(ctx)) }() // it also ends by itself
	return use(errand)
}

// run returns once a job is done, so that the next one cannot overtake it.
func (c *control) run(ctx context.Context, job string, variables map[string]string) error {
	return c.inTurn(ctx, job, variables, func(errand ari.Errand) (err error) {
		for err == nil && wait.Pause(ctx, errandPoll) {
			if err = errand.Running(ctx); errors.Is(err, ari.ErrGone) {
				return nil
			}
		}
		return errors.Join(err, ctx.Err())
	})
}

// A reader returns the values of dialplan functions, such as "VMCOUNT(1@default)".
// Their arguments must be safe, and only the last value may hold a "|".
type reader func(functions ...string) ([]string, error)

// read lends a reader to use.
func (c *control) read(ctx context.Context, use func(reader) error) error {
	err := c.inTurn(ctx, "read", map[string]string{}, func(errand ari.Errand) error {
		return use(func(functions ...string) (values []string, err error) {
			for len(values) < len(functions) && err == nil {
				var batch []string
				batch, err = readSome(ctx, errand, functions[len(values):])
				values = append(values, batch...)
			}
			return values, err
		})
	})
	if errors.Is(err, ari.ErrGone) {
		return errNoDialplan
	}
	return err
}

// readSome reads as many of the functions as fit in one request.
func readSome(ctx context.Context, errand ari.Errand, functions []string) ([]string, error) {
	var expressions []string
	for size := 0; size < maxExpression && len(expressions) < len(functions); {
		expression := "${" + functions[len(expressions)] + "}"
		expressions, size = append(expressions, expression), size+len(url.QueryEscape(expression+"|"))
	}
	text, err := errand.Read(ctx, "EVAL("+strings.Join(expressions, "|")+")")
	if err != nil {
		return nil, err
	}
	values := strings.SplitN(text, "|", len(expressions))
	if len(values) != len(expressions) {
		return nil, fmt.Errorf("asked for %d values, and got %d", len(expressions), len(values))
	}
	return values, nil
}

// each reads one function, given as a format, for each argument.
func (read reader) each(format string, arguments []string) ([]string, error) {
	functions := make([]string, len(arguments))
	for i, argument := range arguments {
		functions[i] = fmt.Sprintf(format, argument)
	}
	return read(functions...)
}

// values is read for when one round is enough.
func (c *control) values(ctx context.Context, functions ...string) (values []string, err error) {
	err = c.read(ctx, func(read reader) (err error) {
		values, err = read(functions...)
		return err
	})
	return values, err
}

func (c *control) checkDialplan(ctx context.Context) error {
	found, err := c.values(ctx, "DIALPLAN_EXISTS(pum-control,read,1)")
	if err == nil && found[0] != "1" {
		return errNoDialplan
	}
	return err
}
