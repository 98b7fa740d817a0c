package policy

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
)

var (
	ann        = connectors.Party{Number: "1001", Name: "Ann"}
	asAnn      = connectors.Verdict{Action: connectors.Pass, Caller: ann, Class: "gold"}
	badFormat  = connectors.Verdict{Action: connectors.Reject, Cause: 28}
	errNoTrunk = errors.New("no trunk")
)

func annsCall(way connectors.Way, peer string) connectors.Verdict {
	return connectors.Verdict{Action: connectors.Route, Way: way, Target: "2001", Peer: peer, Caller: ann, Class: "gold"}
}

func TestDecide(t *testing.T) {
	toDesk, toHome := annsCall(connectors.WayDesk, ""), annsCall(connectors.WayHome, "paris")
	toLostPeer, toLostHome := annsCall(connectors.WayPeer, "lost"), annsCall(connectors.WayHome, "lost")
	for name, test := range map[string]struct {
		dialled, desk string
		dialsDigits   bool
		first, again  connectors.Verdict // the handler's
		asked         []string
		want          connectors.Verdict
		err           error
	}{
		"a verdict that can be followed": {dialled: "5", desk: "1", first: toHome, asked: []string{"5"}, want: toHome},
		"no trunk to a peer": {
			dialled: "5", desk: "1", first: toLostPeer, asked: []string{"5"}, want: asAnn, err: errNoTrunk,
		},
		"no trunk to home": {
			dialled: "5", desk: "1", first: toLostHome, again: toDesk, asked: []string{"5", "5 again"}, want: toDesk,
		},
		"home is not tried for ever": {
			dialled: "5", desk: "1", first: toLostHome, again: toLostHome,
			asked: []string{"5", "5 again"}, want: asAnn, err: errNoTrunk,
		},
		"text from outside":             {dialled: "5x", want: connectors.Verdict{Action: connectors.Pass}},
		"text keeps the caller's class": {dialled: "5-6", desk: "1", first: toDesk, asked: []string{""}, want: asAnn},
		"the digits of text": {
			dialled: "5-6", desk: "1", dialsDigits: true, first: toDesk, asked: []string{"56"}, want: asAnn,
		},
		"text that may stay does": {
			dialled: "5-6", desk: "1", first: connectors.Verdict{Way: connectors.WayHome, MayStay: true}, again: toDesk,
			asked: []string{"", " again"}, want: asAnn,
		},
		"text cannot go home":        {dialled: "5-6", desk: "1", first: toHome, asked: []string{""}, want: badFormat},
		"text that fits no pumoCall": {dialled: "5-6", desk: "1", first: badFormat, asked: []string{""}, want: badFormat},
		"a name stays here":          {dialled: "reception", desk: "1", again: toDesk, asked: []string{" again"}, want: asAnn},
	} {
		t.Run(name, func(t *testing.T) {
			var asked []string
			router := Router{
				Route: func(_ context.Context, call connectors.Call) connectors.Verdict {
					if call.Again {
						asked = append(asked, call.Number+" again")
						return test.again
					}
					asked = append(asked, call.Number)
					return test.first
				},
				CanDial:           func(v connectors.Verdict) error { return map[string]error{"lost": errNoTrunk}[v.Peer] },
				DialsDigitsOfText: test.dialsDigits, Log: slog.New(slog.DiscardHandler),
			}
			got, err := router.Decide(t.Context(), connectors.Call{Number: test.dialled, Desk: test.desk})
			if !reflect.DeepEqual(got, test.want) || !errors.Is(err, test.err) || !slices.Equal(asked, test.asked) {
				t.Errorf("got %+v, %v after %q\nwant %+v, %v after %q", got, err, asked, test.want, test.err, test.asked)
			}
		})
	}
}
