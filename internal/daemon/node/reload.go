package node

import (
	"errors"
	"reflect"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
)

// A reloader checks a configuration, and returns what puts it in force. So a
// reload that any part refuses changes none.
type reloader func(next *config.Config) (apply func(), err error)

// configure has a part follow the configuration: when the node starts, and at each reload.
func (n *Node) configure(plan reloader) error {
	apply, err := plan(n.config())
	if err == nil {
		n.settlers = append(n.settlers, apply)
		n.reloaders = append(n.reloaders, plan)
	}
	return err
}

// Reload reads the file again, and logs the outcome. If the file is bad, the
// old configuration stays.
func (n *Node) Reload() {
	n.reloadMu.Lock()
	defer n.reloadMu.Unlock()
	if n.draining.Load() {
		return
	}
	if err := n.reload(); err != nil {
		for why := range strings.SplitSeq(err.Error(), "\n") {
			n.log.Error("not reloaded: the old configuration stays", "why", why)
		}
		return
	}
	n.log.Info("reloaded", "peers", len(n.config().Peers))
}

func (n *Node) reload() error {
	old := n.config()
	if old.File == "" {
		return errors.New("the node was started without a file")
	}
	next, err := config.Load(old.File)
	if err != nil {
		return err
	}
	if next.Site.Name != old.Site.Name || next.Site.Number != old.Site.Number {
		return errors.New("a running site cannot change its name or number")
	}
	if (next.QSIG.CertFile == "") != (old.QSIG.CertFile == "") || next.QSIG.Insecure != old.QSIG.Insecure {
		return errors.New("how the links are secured changes only with a restart")
	}
	waiting := strings.Fields(hold("site.key", &next.Site.Key, old.Site.Key) + hold("state", &next.State, old.State) +
		hold("qsig", &next.QSIG, old.QSIG) + hold("api", &next.API, old.API) + hold("history", &next.History, old.History) +
		hold("log.format", &next.Log.Format, old.Log.Format))
	var changes []func()
	for _, plan := range n.reloaders {
		apply, err := plan(next)
		if err != nil {
			return err
		}
		changes = append(changes, apply)
	}
	n.current.Store(next)
	for _, apply := range changes {
		apply()
	}
	if len(waiting) > 0 {
		n.log.Warn("some changes wait for a restart", "keys", strings.Join(waiting, ", "))
	}
	return nil
}

// hold keeps a setting that a running node cannot change, and returns its key if the file changes it.
func hold[T any](key string, next *T, old T) string {
	if reflect.DeepEqual(*next, old) {
		return ""
	}
	*next = old
	return key + " "
}
