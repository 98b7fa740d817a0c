package doctor

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"regexp"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk"
	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch"
)

var quiet = slog.New(slog.DiscardHandler)

// bystander is the handler of connectors that never run, and so never ask it anything.
type bystander struct{ connectors.Handler }

func (bystander) Attach(string, connectors.Switch) connectors.Monitor { return nil }

type pbx struct {
	name      string
	trunks    []string // the peers to which it has one
	connector interface {
		Diagnose(context.Context) []connectors.Finding
		DiagnoseSettings(context.Context, connectors.Settings) []connectors.Finding
	}
	err error
}

func (e *examination) checkSwitches(ctx context.Context) []Finding {
	var all []pbx
	for _, a := range e.config.Asterisk {
		connector, err := asterisk.New(a.Connector(), bystander{}, quiet)
		all = append(all, pbx{a.Name, slices.Collect(maps.Keys(a.Trunks)), connector, err})
	}
	for _, f := range e.config.FreeSWITCH {
		connector, err := freeswitch.New(f.Connector(), bystander{}, quiet)
		all = append(all, pbx{f.Name, slices.Collect(maps.Keys(f.Trunks)), connector, err})
	}
	if len(all) == 0 {
		about := &notes{part: "switch"}
		about.fine("connection", "there is none, so the site is a pure location register")
		return about.found
	}
	return together(all, func(p pbx) []Finding { return e.checkSwitch(ctx, p) })
}

func (e *examination) checkSwitch(ctx context.Context, p pbx) []Finding {
	about := &notes{part: "switch", name: p.name}
	if p.err != nil {
		about.fail("connection", p.err.Error(), "correct the configuration")
		return about.found
	}
	ctx, cancel := e.limit(ctx)
	defer cancel()
	adopted := false
	if about.add(p.connector.Diagnose(ctx)...); !about.failed() {
		about.add(p.connector.DiagnoseSettings(ctx, e.config.DeskSettings())...)
		if connector, ok := p.connector.(*asterisk.Connector); ok {
			adopted = e.checkAdoption(ctx, about, connector)
		}
		if connector, ok := p.connector.(*freeswitch.Connector); ok {
			adopted = e.checkFreeSWITCHAdoption(ctx, about, connector)
		}
	} else {
		e.checkFreePBXAccess(about)
	}
	for _, peer := range e.config.Peers {
		if !slices.Contains(p.trunks, peer.Name) {
			about.warn("trunks", fmt.Sprintf("it has no trunk to %s, so no call follows a user there", peer.Name), "name one in the switch's trunks, unless that site has no desks")
		}
	}
	e.node.compare(about, cure{"same app name", "give each node its own app"})
	if part, _ := e.node.part("switch", p.name); part.Up && !about.failed() && !adopted {
		e.checkHook(ctx, about)
	}
	return about.found
}

// checkHook goes by experience, since no switch can say whether its routes lead through the hook.
func (e *examination) checkHook(ctx context.Context, about *notes) {
	var page []byte
	answer, err := e.node.client.Stream(ctx, "GET /metrics", nil, nil)
	if err == nil {
		defer answer.Close()
		page, err = io.ReadAll(answer)
	}
	asked := regexp.MustCompile(`(?m)^pum_verdicts_total\{switch="` + regexp.QuoteMeta(about.name) + `".*} [1-9]`)
	switch {
	case err != nil:
		about.warn("hook", "the node's count of calls cannot be read: "+err.Error(), logRemedy)
	case asked.Match(page):
		about.fine("hook", "calls come through it")
	default:
		about.warn("hook", "no call has come through it since the node started",
			"make one, and run this again; if this stays, and no other node is asked first, put the hook ahead of your routes")
	}
}
