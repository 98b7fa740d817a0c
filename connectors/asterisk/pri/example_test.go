//go:build linux

package pri_test

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/connectors/asterisk/pri"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

// This opens the socket that Asterisk's PUM_SHIM_SOCKET would name. No Asterisk
// runs here, so the link to the peer stays down.
func Example() {
	dir, err := os.MkdirTemp("", "pri")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)

	server, err := pri.Listen(pri.Config{
		Socket: filepath.Join(dir, "pri.sock"),
		User:   strconv.Itoa(os.Getuid()), // usually "asterisk"
		Serve:  func(*signalling.Conn) { fmt.Println("paris has opened a connection") },
	})
	if err != nil {
		panic(err)
	}
	server.SetPeers([]pri.Peer{{Name: "paris", Spans: []int{1}}})
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go server.Run(ctx)

	link := server.Link("paris") // for the Link of a roles.Peer
	fmt.Println("down:", errors.Is(link.Ready(), signalling.ErrLinkDown))
	// Output: down: true
}
