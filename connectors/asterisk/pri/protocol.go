package pri

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
)

// The shim's socket protocol, as docs/pri.md describes it.
const (
	protocolVersion = 1
	headerSize      = 4
	helloSize       = 5
	// maxMessage is the size of libpri's buffers, and so of the shim's.
	maxMessage = 1024
	// n201 is the most that an I-frame may hold (Q.921 5.9.3).
	n201 = 260
)

// The types of datagram.
const (
	typeHello       = 'H'
	typeState       = 'S'
	typeReceived    = 'R'
	typeTransmitted = 'T'

	typeAttach  = 'A'
	typePass    = 'P'
	typeDrop    = 'X'
	typeReplace = 'M'
	typeInject  = 'I'
)

// stateErrors gives the meaning of each value in a State datagram; nil is up.
var stateErrors = []error{
	errors.New("another node serves it, and this one stands by"),
	errors.New("its D-channel is down"),
	nil,
	errNotInterposable,
}

var (
	errNotInterposable = errors.New("libpri cannot be interposed, as when it is linked with -Bsymbolic-functions: " +
		"give Asterisk a libpri built without that flag")
	errShimLeft = errors.New("the shim has closed the connection: Asterisk has stopped, or did not get a verdict in time")
)

type datagram struct {
	kind     byte
	sequence uint16
	payload  []byte
}

func (d datagram) writeTo(conn net.Conn) error {
	_, err := conn.Write(append(binary.BigEndian.AppendUint16([]byte{d.kind, 0}, d.sequence), d.payload...))
	return err
}

// readDatagram returns a datagram that shares nothing with buffer.
func readDatagram(conn net.Conn, buffer []byte) (datagram, error) {
	size, err := conn.Read(buffer)
	switch {
	case errors.Is(err, io.EOF):
		return datagram{}, errShimLeft
	case err != nil:
		return datagram{}, err
	case size < headerSize:
		return datagram{}, fmt.Errorf("the shim sent a datagram of only %d octets", size)
	}
	return datagram{buffer[0], binary.BigEndian.Uint16(buffer[2:]), append([]byte(nil), buffer[headerSize:size]...)}, nil
}

type hello struct {
	span     int
	firstRef uint16 // libpri leaves the call references from here up to us
}

func parseHello(d datagram) (hello, error) {
	switch {
	case d.kind != typeHello || len(d.payload) == 0:
		return hello{}, errors.New("it does not begin as the shim does")
	case d.payload[0] != protocolVersion:
		return hello{}, fmt.Errorf("the shim speaks version %d of the protocol, and this node version %d: "+
			"install the shim that came with this sidecar, and restart Asterisk", d.payload[0], protocolVersion)
	case len(d.payload) < helloSize:
		return hello{}, errors.New("its Hello is cut short")
	}
	h := hello{int(binary.BigEndian.Uint16(d.payload[1:])), binary.BigEndian.Uint16(d.payload[3:])}
	if h.firstRef == 0 || h.firstRef > 0x7fff {
		return hello{}, errors.New("its Hello leaves this node no call reference")
	}
	return h, nil
}
