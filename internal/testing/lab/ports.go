package lab

import (
	"errors"
	"math/rand/v2"
	"net"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
)

const loopback = "127.0.0.1"

// Ports lie between Asterisk's RTP range and the kernel's ephemeral one, so
// that nothing takes one by chance before, or between, its owner's runs.
const firstPort, portCount = 20000, 12000

var (
	portOffset  = rand.IntN(portCount)
	portsIssued atomic.Int64
)

// FreePort returns a loopback port that is free for both TCP and UDP, and a
// different one each time.
func FreePort() (int, error) {
	for range portCount {
		if port := firstPort + (portOffset+int(portsIssued.Add(1)))%portCount; isFree(port) {
			return port, nil
		}
	}
	return 0, errors.New("no free port on loopback")
}

// FreeAddress is [FreePort] as a host and port.
func FreeAddress() (string, error) {
	port, err := FreePort()
	return address(port), err
}

// settleFirstFork has package os make its one-time probe for pidfd, which forks without taking ForkLock.
var settleFirstFork = sync.OnceFunc(func() {
	if self, err := os.FindProcess(os.Getpid()); err == nil {
		_ = self.Release()
	}
})

func isFree(port int) bool {
	settleFirstFork()
	// A child that is forked meanwhile would hold the sockets, and so the port, until it has started its program.
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	tcp, err := net.Listen("tcp", address(port))
	if err != nil {
		return false
	}
	defer tcp.Close()
	udp, err := net.ListenPacket("udp", address(port))
	return err == nil && udp.Close() == nil
}

func address(port int) string { return net.JoinHostPort(loopback, strconv.Itoa(port)) }
