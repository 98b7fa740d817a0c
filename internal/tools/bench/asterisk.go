package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const asteriskWays = `
[numbers](+)
exten => _` + bySidecar + `X.,1,Set(PUM_NODES=pum)
 same => n,Gosub(pum-route,s,1(${EXTEN:2}))
 same => n,Hangup(1)
exten => _` + byConstant + `X.,1,Set(PUM_NODES=constant)
 same => n,Gosub(pum-route,s,1(${EXTEN:2}))
 same => n,Hangup(1)
exten => _` + byTable + `X.,1,Dial(PJSIP/${DB(hotdesk/${EXTEN:2})})
exten => _` + byNumber + `X.,1,Dial(PJSIP/3${EXTEN:-3})
exten => _` + byStasis + `X.,1,Stasis(constant)
 same => n,Dial(PJSIP/3${EXTEN:-3})
exten => _` + byFilling + `X.,1,Set(DB(hotdesk/${EXTEN:2})=3${EXTEN:-3})
 same => n,Dial(PJSIP/3${EXTEN:-3})
`

func (r *rig) startAsterisk(ctx context.Context) (*exchange, error) {
	installation, err := lab.FindAsterisk(ctx, io.Discard)
	if err != nil {
		return nil, err
	}
	x, err := r.newExchange()
	if err != nil {
		return nil, err
	}
	pbx, err := installation.StartSite(ctx, lab.SiteConfig{
		Name: "home", Dir: r.path("asterisk"), SIPPort: x.sipPort, Desks: homeDesks(),
		Trunks: []lab.Trunk{{Name: "caller", SIPPort: x.callerPort}}, Hook: asterisk.Dialplan, Dialplan: string(asteriskWays),
		// sipp's scenarios expect no NOTIFY.
		Without: []string{"res_pjsip_mwi"}, ForLoad: true,
	})
	if err != nil {
		return nil, err
	}
	r.atEnd(pbx.Stop)
	x.switchPID = pbx.Process.PID()
	x.clear = func(ctx context.Context) error { return endCalls(ctx, pbx) }
	r.note("%v; a node on Redis with %d users; calls from outside to %d of them", installation, r.users, seated)

	connector, err := asterisk.New(asterisk.Config{URL: pbx.ARIURL, Username: pbx.ARIUser, Password: pbx.ARIPassword, App: "constant"},
		constant{}, slog.New(slog.DiscardHandler))
	if err != nil {
		return nil, err
	}
	go func() { _ = connector.Run(ctx) }() // if it ends, its calls fail
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := testbed.Eventually(waiting, connector.Ready); err != nil {
		return nil, err
	}
	return x, x.open(ctx, fmt.Sprintf("[[asterisk]]\nurl = %q\nusername = %q\npassword = %q\n", pbx.ARIURL, pbx.ARIUser, pbx.ARIPassword))
}

func endCalls(ctx context.Context, pbx *lab.Site) error {
	return testbed.Eventually(ctx, func() error {
		err := pbx.HangUpAll(ctx)
		ctx, cancel := context.WithTimeout(ctx, time.Second)
		defer cancel()
		return errors.Join(err, pbx.WaitIdle(ctx))
	})
}

// constant gives the connector the verdict that a node would, from the number alone.
type constant struct{ connectors.Handler }

func (constant) Route(_ context.Context, call connectors.Call) connectors.Verdict {
	user := connectors.Party{Number: call.Number, Name: "Firstname Lastname"}
	return connectors.Verdict{Action: connectors.Route, Way: connectors.WayDesk, Target: "3" + call.Number[max(0, len(call.Number)-3):], User: user}
}

func (constant) Attach(string, connectors.Switch) connectors.Monitor { return deaf{} }

// deaf ignores what a switch reports.
type deaf struct{}

func (deaf) Connected(connectors.Survey)          {}
func (deaf) Surveyed(connectors.Survey)           {}
func (deaf) Activity(string, connectors.Activity) {}
func (deaf) Registration(string, string)          {}
func (deaf) MailboxChanged(string)                {}
func (deaf) LampWanted(string)                    {}
func (deaf) ActivityWanted(string)                {}
func (deaf) IsHandset(string) bool                { return false }
