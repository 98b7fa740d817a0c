package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"regexp"
	"time"

	"golang.org/x/sys/unix"
)

// An invite is one that crossed loopback, at the kernel's time.
type invite struct {
	at       time.Time
	port     int // to which it went
	from, to string
}

// The offsets are those of an IPv4 header without options.
const protocolOffset, portOffset, payloadOffset = 9, 22, 28

var onlyInvites = []unix.SockFilter{
	{Code: unix.BPF_LD | unix.BPF_B | unix.BPF_ABS, K: protocolOffset},
	{Code: unix.BPF_JMP | unix.BPF_JEQ, K: unix.IPPROTO_UDP, Jf: 3},
	{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: payloadOffset},
	{Code: unix.BPF_JMP | unix.BPF_JEQ, K: binary.BigEndian.Uint32([]byte("INVI")), Jf: 1},
	{Code: unix.BPF_RET, K: 1024},
	{Code: unix.BPF_RET},
}

var inviteParties = regexp.MustCompile(`(?s)^INVITE sip:(\d+)@.*?\nFrom:[^\n]*sip:(\d+)@`)

// capture returns the INVITEs that cross loopback while work runs, and work's error.
func capture(work func() error) (invites []invite, worked, err error) {
	socket, err := openCapture()
	if err != nil {
		return nil, nil, fmt.Errorf("capture on loopback: %w", err)
	}
	defer unix.Close(socket)
	done := make(chan error, 1)
	go func() { done <- work() }()
	// Reading now and then, and not at each packet, keeps this process off the calls' path.
	for over := false; !over; {
		select {
		case worked = <-done:
			over = true
		case <-time.After(50 * time.Millisecond):
		}
		if err == nil {
			invites, err = drain(socket, invites)
		}
	}
	counts, unread := unix.GetsockoptTpacketStats(socket, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if unread == nil && counts.Drops > 0 {
		unread = fmt.Errorf("the capture lost %d packets", counts.Drops)
	}
	return invites, worked, errors.Join(err, unread)
}

func openCapture() (int, error) {
	lo, err := net.InterfaceByName("lo")
	if err != nil {
		return 0, err
	}
	socket, err := unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	ip := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_IP))
	err = errors.Join(
		unix.SetsockoptSockFprog(socket, unix.SOL_SOCKET, unix.SO_ATTACH_FILTER, &unix.SockFprog{Len: uint16(len(onlyInvites)), Filter: &onlyInvites[0]}),
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1),
		unix.SetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUF, 16<<20),
		unix.Bind(socket, &unix.SockaddrLinklayer{Protocol: ip, Ifindex: lo.Index}))
	if err != nil {
		unix.Close(socket)
	}
	return socket, err
}

func drain(socket int, invites []invite) ([]invite, error) {
	packet, control := make([]byte, 1024), make([]byte, unix.CmsgSpace(16))
	for {
		size, _, _, _, err := unix.Recvmsg(socket, packet, control, 0)
		if errors.Is(err, unix.EAGAIN) {
			return invites, nil
		}
		if err != nil {
			return nil, err
		}
		if parties := inviteParties.FindSubmatch(packet[payloadOffset:size]); parties != nil {
			stamp := control[unix.CmsgLen(0):]
			invites = append(invites, invite{
				at:   time.Unix(int64(binary.NativeEndian.Uint64(stamp)), int64(binary.NativeEndian.Uint64(stamp[8:]))),
				port: int(binary.BigEndian.Uint16(packet[portOffset:])), from: string(parties[2]), to: string(parties[1]),
			})
		}
	}
}
