// Package decode explains QSIG messages that were pasted as hex.
package decode

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/pum-sidecar/pum-sidecar/qsig"
)

// Run prints each message in pasted, as a tree with PINs and keys masked, or
// as one line of JSON that includes them.
//
// A broken message is an error that gives the cause and the offset from its
// Q.931 header. The tree still shows what precedes the fault, and the other
// messages are still printed.
func Run(w io.Writer, pasted string, asJSON bool) error {
	frames, err := readFrames(pasted)
	if err != nil {
		return err
	}
	if frames, err = reassemble(frames); err != nil {
		return err
	}
	var out bytes.Buffer
	var faults []error
	for i, frame := range frames {
		m, err := examine(frame)
		switch {
		case !asJSON:
			writeTree(&out, m)
		case err == nil:
			err = writeJSON(&out, m)
		}
		if err != nil && len(frames) > 1 {
			err = fmt.Errorf("message %d: %w", i+1, err)
		}
		faults = append(faults, err)
	}
	_, err = out.WriteTo(w)
	return errors.Join(append(faults, err)...)
}

// reassemble replaces each run of SEGMENT messages by the message it carries.
func reassemble(frames [][]byte) ([][]byte, error) {
	var messages [][]byte
	var r qsig.Reassembler
	pending := false
	for i, frame := range frames {
		m, err := qsig.ParseMessage(frame)
		if err != nil || m.Type != qsig.MsgSegment {
			messages = append(messages, frame)
			continue
		}
		whole, done, err := r.Add(m)
		if done {
			frame, err = whole.AppendBinary(nil)
			messages = append(messages, frame)
		}
		if err != nil {
			return nil, fmt.Errorf("message %d, a SEGMENT: %w", i+1, err)
		}
		pending = !done
	}
	if pending {
		return nil, errors.New("the last SEGMENT is missing: paste them all together")
	}
	return messages, nil
}

// message is as much of a frame as could be read.
type message struct {
	qsig.Message
	hasHeader bool
	// parts ends at the first fault: what follows a wrong length may be a PIN,
	// misread as elements.
	parts []part
}

type part struct {
	qsig.Element
	apdus []apdu
}

type apdu struct {
	qsig.APDU
	tree   *qsig.Node
	broken bool
}

func examine(frame []byte) (message, error) {
	parsed, framing := qsig.ParseMessage(frame)
	m := message{Message: parsed, hasHeader: framing == nil || parsed.Type != 0}
	for _, e := range parsed.Elements {
		p, err := examineElement(frame, e)
		m.parts = append(m.parts, p)
		if err != nil {
			return m, err
		}
	}
	return m, framing
}

func examineElement(frame []byte, e qsig.Element) (part, error) {
	p := part{Element: e}
	apdus, framing := alone(e).APDUs()
	for _, a := range apdus {
		tree, err := a.Tree()
		p.apdus = append(p.apdus, apdu{a, tree, err != nil})
		switch {
		case err != nil && len(a.Value) == 0:
			return p, locate(&qsig.SyntaxError{Reason: "the argument is missing"}, frame, e.Data, a.String())
		case err != nil:
			return p, locate(err, frame, a.Value, a.String())
		}
	}
	if framing != nil {
		return p, locate(framing, frame, e.Data, "Facility")
	}
	return p, nil
}

// alone wraps an element, to apply a Message's accessors to just that one.
func alone(e qsig.Element) qsig.Message { return qsig.Message{Elements: []qsig.Element{e}} }

// locate restates a fault in within, a non-empty slice of frame, with its
// offset in the frame.
func locate(err error, frame, within []byte, what string) error {
	fault, ok := errors.AsType[*qsig.SyntaxError](err)
	if !ok {
		return err
	}
	located := qsig.SyntaxError{Offset: fault.Offset, Field: what, Reason: fault.Reason}
	if fault.Field != "" {
		located.Field += ": " + fault.Field
	}
	for i := range frame {
		if &frame[i] == &within[0] {
			located.Offset += i
		}
	}
	return &located
}
