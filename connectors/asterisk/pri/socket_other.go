//go:build !linux

package pri

import (
	"errors"
	"net"
)

func peerUser(*net.UnixConn) (int, error) { return 0, errors.New("PRI spans need Linux") }
