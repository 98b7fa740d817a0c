package main

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/qsig/signalling"
)

const (
	tpktHeader = 4
	lastRef    = 0x7fff
)

// A workload is one operation's SETUP for each user, and the check of its answer.
type workload struct {
	setups [][]byte
	check  func(user int, answer qsig.APDU) error
}

func newWorkload[A, R any](users int, op qsig.Operation[A, R], argument func(user int) A, check func(user int, result R) error) (w workload, err error) {
	w.setups = make([][]byte, users)
	for user := 0; user < users && err == nil; user++ {
		w.setups[user], err = encodeSetup(user, op, argument(user))
	}
	w.check = func(user int, answer qsig.APDU) error {
		result, err := resultIn(op, answer)
		if err != nil {
			return err
		}
		return check(user, result)
	}
	return w, err
}

// encodeSetup returns the message with which the peer would open a connection for an operation.
func encodeSetup[A, R any](user int, op qsig.Operation[A, R], arg A) (wire []byte, err error) {
	setup, err := setupFor(user, op, arg)
	if err != nil {
		return nil, err
	}
	link := signalling.NewLink(signalling.Config{Send: func(message []byte) { wire = slices.Clone(message) }})
	defer link.Close(errors.New("only its SETUP was wanted"))
	_, err = link.Connect(setup)
	return wire, err
}

// A flood is to a node what redis-benchmark is to Redis: one thread with its
// requests ready made, which leaves the cores to the server. Each operation
// still takes a whole signalling connection, and its answer is decoded and checked.
type flood struct {
	workload
	conn   net.Conn
	out    []byte
	ref    uint16
	userOf [lastRef + 1]int

	opened, answered, cleared int
}

// flood is a side whose turns yield operations a second.
func (s *site) flood(name string, w workload) side {
	return side{name, func() ([]float64, error) {
		conn, err := net.Dial("tcp", s.QSIG)
		if err != nil {
			return nil, err
		}
		defer conn.Close()
		f, before, began := &flood{workload: w, conn: conn}, s.cpuTimes(), time.Now()
		if err := conn.SetDeadline(began.Add(s.rig.turn + patience)); err != nil {
			return nil, err
		}
		err = f.run(began.Add(s.rig.turn))
		s.spent.add(f.answered, before, s.cpuTimes())
		return []float64{float64(f.answered) / time.Since(began).Seconds()}, err
	}}
}

// run keeps inFlight operations unanswered until end, and returns when all connections are cleared.
func (f *flood) run(end time.Time) error {
	in := bufio.NewReaderSize(f.conn, 64<<10)
	frame := make([]byte, tpktHeader+qsig.MaxMessageSize)
	for {
		if in.Buffered() == 0 {
			for more := time.Now().Before(end); more && f.opened-f.answered < inFlight; {
				f.open()
			}
			if f.cleared == f.opened {
				break
			}
			if err := f.flush(); err != nil {
				return err
			}
		}
		_, err := io.ReadFull(in, frame[:tpktHeader])
		message := frame[tpktHeader:min(max(int(binary.BigEndian.Uint16(frame[2:])), tpktHeader), len(frame))]
		if err == nil {
			_, err = io.ReadFull(in, message)
		}
		if err := cmp.Or(err, f.handle(message)); err != nil {
			return err
		}
	}
	if f.answered != f.opened {
		return fmt.Errorf("%w: %d of %d connections were cleared without one", errWrongAnswer, f.opened-f.answered, f.opened)
	}
	return nil
}

func (f *flood) open() {
	user := rand.IntN(len(f.setups))
	f.ref = f.ref%lastRef + 1
	f.userOf[f.ref] = user
	f.opened++
	f.send(f.ref, f.setups[user])
}

var (
	connectAcknowledge = []byte{0x08, 2, 0, 0, byte(qsig.MsgConnectAcknowledge)}
	release            = []byte{0x08, 2, 0, 0, byte(qsig.MsgRelease), byte(qsig.IECause), 2, 0x81, 0x80 | byte(qsig.CauseNormalClearing)}
)

func (f *flood) handle(raw []byte) error {
	message, err := qsig.ParseMessage(raw)
	if err != nil {
		return err
	}
	switch ref := message.CallRef.Value; message.Type {
	case qsig.MsgCallProceeding:
	case qsig.MsgConnect:
		apdus, err := message.APDUs()
		if len(apdus) == 0 {
			return errors.Join(fmt.Errorf("%w: a CONNECT without one", errWrongAnswer), err)
		}
		f.answered++
		f.send(ref, connectAcknowledge)
		f.send(ref, release)
		return cmp.Or(err, f.check(f.userOf[ref], apdus[0]))
	case qsig.MsgReleaseComplete:
		f.cleared++
	default:
		return fmt.Errorf("%w: %v", errWrongAnswer, message.Type)
	}
	return nil
}

// send queues a message in its TPKT, under a call reference.
func (f *flood) send(ref uint16, message []byte) {
	f.out = binary.BigEndian.AppendUint16(append(f.out, 3, 0), uint16(tpktHeader+len(message)))
	f.out = append(f.out, message...)
	binary.BigEndian.PutUint16(f.out[len(f.out)-len(message)+2:], ref)
}

func (f *flood) flush() (err error) {
	if len(f.out) > 0 {
		_, err = f.conn.Write(f.out)
		f.out = f.out[:0]
	}
	return err
}
