package asterisk_test

import (
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
)

func TestARushOfEventsLosesNoChange(t *testing.T) {
	t.Parallel()
	p := newPBX(t, lab.SiteConfig{Mailboxes: []string{"1500"}, Dialplan: `
exten => 7,1,Set(DEVICE_STATE(Custom:pum-guard)=RINGING)
 same => n,Set(DEVICE_STATE(Custom:pum-guard)=INUSE)
 same => n,Wait(0.002)
 same => n,Goto(1)`})
	n := p.watching("")
	must(n.pbx.CountMessages(p.ctx, "1500")) // which has the mailbox watched
	flood := p.dial("1001", "7")
	p.logs(n, "reading the phones' states in place of their events")
	p.ok(flood.HangUp(p.ctx))

	n.reports.latest.Delete("mailbox 1500")
	p.ok(p.SetMailbox(p.ctx, "1500", 1))
	call := p.dial("1002", "1003")
	p.rings("1003")
	p.isTold(n, "desk 1003", connectors.Ringing)
	p.isTold(n, "mailbox 1500", true)
	p.ok(n.pbx.ShowActivity(p.ctx, "1500", connectors.Busy))

	p.logs(n, "the phones' events flow again")
	p.isTold(n, "key 1500", true)
	p.ok(call.HangUp(p.ctx))
	p.isTold(n, "desk 1003", connectors.Idle)
}
