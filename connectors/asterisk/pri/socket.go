package pri

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

const (
	network = "unixpacket"
	// maxSocketPath is what a sockaddr_un holds on Linux.
	maxSocketPath = 107
)

// userID takes a name or a number, since a container may not know Asterisk's user by name.
func userID(name string) (int, error) {
	if id, err := strconv.ParseUint(name, 10, 31); err == nil {
		return int(id), nil
	}
	account, err := user.Lookup(name)
	if err != nil {
		return 0, fmt.Errorf("the user that Asterisk runs as: %w", err)
	}
	return strconv.Atoi(account.Uid)
}

// listen makes a socket that owner can open. Who is let in is decided by
// peerUser: only root can give a file away, so the mode cannot always say it.
func listen(path string, owner int) (*net.UnixListener, error) {
	if len(path) > maxSocketPath {
		return nil, fmt.Errorf("%s is too long for a socket: the limit is %d bytes", path, maxSocketPath)
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("%s exists, and is no socket", path)
		}
		conn, err := net.Dial(network, path)
		if err == nil {
			conn.Close()
		}
		if !errors.Is(err, syscall.ECONNREFUSED) {
			return nil, fmt.Errorf("%s is in use: give each node a socket of its own", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, err
		}
	}
	listener, err := net.ListenUnix(network, &net.UnixAddr{Name: path, Net: network})
	if err != nil {
		return nil, err
	}
	mode := fs.FileMode(0o600)
	if os.Lchown(path, owner, -1) != nil {
		mode = 0o666
	}
	if err := os.Chmod(path, mode); err != nil {
		listener.Close()
		return nil, err
	}
	return listener, nil
}
