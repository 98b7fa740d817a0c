package doctor

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
)

// checkShim leaves the socket alone: whoever connects to it is taken for Asterisk.
func (e *examination) checkShim(context.Context) []Finding {
	settings, about := e.config.PRI, &notes{part: "shim"}
	if settings.Socket == "" {
		return nil
	}
	if _, notNumber := strconv.Atoi(settings.User); notNumber != nil {
		if _, err := user.Lookup(settings.User); err != nil {
			about.fail("user", "there is no user "+settings.User, "set pri.user to the one that Asterisk runs as")
		}
	}
	dir := filepath.Dir(settings.Socket)
	socket, noSocket := os.Lstat(settings.Socket)
	switch info, err := os.Stat(dir); {
	case err != nil && dir == "/run/pum-sidecar" && e.node.self == nil:
		about.fine("socket", "the packaged service makes "+dir+" as it starts")
	case err != nil:
		about.fail("socket", err.Error(), "make that directory, for the node's user")
	case noSocket == nil && socket.Mode().Type() != fs.ModeSocket:
		about.fail("socket", settings.Socket+" exists, and is no socket", "remove it, or choose another pri.socket")
	case noSocket != nil && e.node.self != nil:
		about.fail("socket", settings.Socket+" is missing, though the node runs", "restart the node")
	case info.Mode()&0o002 != 0:
		about.warn("socket", "every user can write to "+dir+", and so take the node's place on the spans", "choose a directory that only the node's user can write to")
	default:
		about.fine("socket", "its directory is in order")
	}
	for _, peer := range e.config.Peers {
		if about.name = peer.Name; len(peer.Spans) > 0 {
			e.checkSpans(about, peer.Spans)
		}
	}
	return about.found
}

func (e *examination) checkSpans(about *notes, spans []int) {
	switch link, known := e.node.part("peer", about.name); {
	case e.node.self == nil:
		about.warn("spans", "only a running node can see the shim", "start the node, and run this again")
	case !known:
		about.warn("spans", "the running node does not have this peer yet", reloadRemedy)
	case link.Up:
		about.fine("spans", fmt.Sprintf("the shim serves one of the spans %v", spans))
	case strings.Contains(link.Why, "stands by"):
		about.fine("spans", "another node serves them, and this one stands by")
	default:
		about.fail("spans", link.Why, remedyFor(link.Why,
			"start Asterisk with LD_PRELOAD="+library()+" and PUM_SHIM_SOCKET="+e.config.PRI.Socket+", as in docs/pri.md",
			cure{"D-channel is down", "see `asterisk -rx 'pri show spans'`, the cable and the far PBX"},
			cure{"may connect", "set pri.user to the one that Asterisk runs as"},
			cure{"interposed", "see the first step in docs/pri.md"},
			cure{"of the protocol", "restart Asterisk, so that it loads the shim of this version"}))
	}
}

// library returns where the shim is installed along with this program.
func library() string {
	const name = "lib/pum-sidecar/libpum-pri.so"
	self, _ := os.Executable() // or else the packaged one is named
	beside := filepath.Join(filepath.Dir(self), "..", name)
	if _, err := os.Stat(beside); err == nil {
		return beside
	}
	return "/usr/" + name
}
