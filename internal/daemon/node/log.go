package node

import (
	"io"
	"log/slog"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

func (n *Node) addLog(w io.Writer) {
	options := &slog.HandlerOptions{Level: &n.level}
	n.log = slog.New(slog.NewTextHandler(w, options))
	if n.config().Log.Format == "json" {
		n.log = slog.New(slog.NewJSONHandler(w, options))
	}
	setLevel := func(c *config.Config) { _ = n.level.UnmarshalText([]byte(c.Log.Level)) } // checked when it was read
	setLevel(n.config())
	n.reloaders = append(n.reloaders, func(next *config.Config) (func(), error) {
		return func() { setLevel(next) }, nil
	})
}
