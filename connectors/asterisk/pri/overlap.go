package pri

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

const (
	// The pauses after which a number in transit counts as complete. Before the first digit it is T3 (ECMA-284 7.9.2).
	firstDigitPause = 15 * time.Second
	digitPause      = 4 * time.Second
)

func isPumoCall(apdu qsig.APDU) bool { return invokes(apdu, qsig.PumoCall.Code()) }

// completeInTransit gathers the overlap digits of a pumoCall that passes
// through this site, since its next trunk may be one that cannot carry them.
func completeInTransit(ctx context.Context, leg roles.Leg, v connectors.Verdict) connectors.Verdict {
	i := slices.IndexFunc(v.APDUs, isPumoCall)
	if i < 0 {
		return v
	}
	first := v.APDUs[i]
	arg, err := qsig.PumoCall.Argument(first)
	if err != nil || arg.SendingComplete {
		return v
	}
	// Progress description 8 stops T310 on the way, as in ECMA-284 7.5.2.1.
	err = leg.Send(qsig.Message{Type: qsig.MsgProgress, Elements: []qsig.Element{{ID: qsig.IEProgress, Data: []byte{0x81, 0x88}}}})
	for err == nil && !arg.SendingComplete {
		err = addDigits(ctx, leg, &arg)
	}
	var whole qsig.APDU
	if err == nil {
		whole, err = qsig.PumoCall.Invoke(first.InvokeID, arg)
	}
	if err != nil {
		return connectors.Verdict{
			Action: connectors.Reject, Cause: int(qsig.CauseInvalidNumberFormat),
			Reason: "its number is incomplete or too long: " + err.Error(),
		}
	}
	whole.Interpretation, whole.NFE = first.Interpretation, first.NFE
	v.APDUs = slices.Clone(v.APDUs)
	v.APDUs[i] = whole
	return v
}

func addDigits(ctx context.Context, leg roles.Leg, arg *qsig.PumoCallArg) error {
	pause := digitPause
	if arg.Destination.Digits == "" {
		pause = firstDigitPause
	}
	errPause := errors.New("a pause")
	ctx, cancel := context.WithTimeoutCause(ctx, pause, errPause)
	defer cancel()
	apdus, err := leg.Receive(ctx)
	if errors.Is(err, errPause) {
		arg.SendingComplete = true
		return nil
	}
	for _, apdu := range apdus {
		if !isPumoCall(apdu) || arg.SendingComplete {
			continue
		}
		if more, err := qsig.PumoCall.Argument(apdu); err == nil {
			arg.Destination.Digits += more.Destination.Digits
			arg.SendingComplete = more.SendingComplete
		}
	}
	return err
}
