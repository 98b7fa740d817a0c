package node

import (
	"os"
	"time"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/pluginhost"
)

// pluginSettings include the program's age, so that a reload also puts a new version in force.
type pluginSettings struct {
	pluginhost.Config
	modified time.Time
}

// addPlugins joins the core stage, so that they outlast whatever asks them.
func (n *Node) addPlugins() error {
	running := n.newRoster(pluginKind, coreStage)
	n.observers = append(n.observers, n.plugins.OnEvent)
	return n.configure(func(c *config.Config) (func(), error) {
		return func() { n.runPlugins(running, c) }, nil
	})
}

func (n *Node) runPlugins(running *roster, c *config.Config) {
	var connections []*connection
	var plugins []*pluginhost.Plugin
	for _, wanted := range c.Plugins {
		settings := pluginSettings{Config: wanted.Hosted(c.Site)}
		if info, err := os.Stat(wanted.Command); err == nil {
			settings.modified = info.ModTime()
		}
		plugin := pluginhost.New(settings.Config, n.log)
		kept := running.keep(&connection{name: wanted.Name, settings: settings, value: plugin, run: plugin.Run, ready: plugin.Ready})
		connections, plugins = append(connections, kept), append(plugins, kept.value.(*pluginhost.Plugin))
	}
	n.plugins.Use(plugins, c.DeskSettings().Emergency)
	running.replace(connections)
}
