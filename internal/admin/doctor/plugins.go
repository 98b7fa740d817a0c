package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
)

func (e *examination) checkPlugins(ctx context.Context) []Finding {
	return together(e.config.Plugins, func(plugin config.Plugin) []Finding {
		about := &notes{part: "plugin", name: plugin.Name}
		switch {
		case e.node.stopped():
			judgePlugin(about, e.tryPlugin(ctx, plugin), "it starts")
		case e.node.self == nil:
			about.warn("process", "it was not tried, since the node may be running it", "mend the node's failure, and run this again")
		default:
			running := e.node.self.Plugins
			if i := slices.IndexFunc(running, func(p api.PluginStatus) bool { return p.Name == plugin.Name }); i >= 0 {
				judgePlugin(about, pluginhost.Status(running[i]), "it runs")
			} else {
				e.node.compare(about)
			}
		}
		return about.found
	})
}

// tryPlugin runs a plugin until its first check of itself.
func (e *examination) tryPlugin(ctx context.Context, settings config.Plugin) (status pluginhost.Status) {
	var running sync.WaitGroup
	defer running.Wait()
	ctx, cancel := e.limit(ctx)
	defer cancel()
	plugin := pluginhost.New(settings.Hosted(e.config.Site), quiet)
	starting := plugin.Status().Why
	running.Go(func() { plugin.Run(ctx) })
	await(ctx, func() bool { status = plugin.Status(); return status.Why != starting })
	return status
}

func judgePlugin(about *notes, status pluginhost.Status, well string) {
	const output = "see its output in the node's log, marked plugin="
	if !status.Up {
		about.fail("process", status.Why, remedyFor(status.Why, "compare command, serves and settings with its manual, and "+output+status.Name,
			cure{"SHA-256", "if you have changed the program yourself, put its new sum in sha256"}))
		return
	}
	about.fine("process", well+", and serves "+strings.Join(status.Serves, ", "))
	if status.Restarts+status.Failures+status.DroppedEvents > 0 {
		about.warn("record", fmt.Sprintf("so far: restarts %d, failed calls %d, lost events %d", status.Restarts, status.Failures, status.DroppedEvents), output+status.Name)
	}
}
