package qsig

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/ber"
)

const (
	tagComponent = ber.Context | ber.Constructed // plus the Component
	tagLinkedID  = ber.Context
	tagProblem   = ber.Context // plus the problem's kind

	// ecmaArc prefixes a local value in the ECMA variant of QSIG.
	ecmaArc = "1.3.12.9."
)

// parseComponent fills a from e. On failure it returns the general problem,
// and a holds the invoke id if that could be read.
func parseComponent(e *ber.Element, a *APDU) (Problem, error) {
	a.NoInvokeID, a.Opcode = true, NoOpcode
	if e.Tag < tagComponent|ber.Tag(Invoke) || e.Tag > tagComponent|ber.Tag(Reject) {
		return ProblemUnrecognizedComponent, ber.Errorf(e.Offset, "not a ROSE component")
	}
	a.Component = Component(e.Tag &^ tagComponent)
	err := a.parseFields(e.Children())
	if framing := e.Check(); framing != nil {
		return ProblemBadlyStructuredComponent, framing
	}
	return ProblemMistypedComponent, err
}

func (a *APDU) parseFields(r ber.Reader) (err error) {
	if a.Component == Reject && r.At(ber.Null) {
		err = r.Next(new(ber.Element))
	} else {
		a.InvokeID, err = readInt(&r, ber.Integer, "invoke id")
		a.NoInvokeID = err != nil
	}
	if err != nil {
		return err
	}
	switch a.Component {
	case Invoke:
		if r.At(tagLinkedID) {
			id, err := readInt(&r, tagLinkedID, "linked id")
			if err != nil {
				return err
			}
			a.LinkedID = new(id)
		}
		return a.parseCodeAndValue(r)
	case Result:
		if !r.At(ber.Sequence) {
			return r.End()
		}
		var body ber.Element
		if err := r.Next(&body); err != nil {
			return err
		}
		if err := a.parseCodeAndValue(body.Children()); err != nil {
			return err
		}
		return r.End()
	case Error:
		return a.parseCodeAndValue(r)
	default:
		return a.parseProblem(r)
	}
}

func readInt(r *ber.Reader, tag ber.Tag, what string) (int, error) {
	if !r.At(tag) {
		return 0, ber.Errorf(r.Offset(), "%s is missing", what)
	}
	var e ber.Element
	if err := r.Next(&e); err != nil {
		return 0, err
	}
	return e.Int()
}

func (a *APDU) parseCodeAndValue(r ber.Reader) error {
	code, err := a.readCode(&r)
	switch {
	case err != nil:
		return err
	case a.Component != Error:
		a.Opcode = Opcode(code)
	case code == int(NoOpcode):
		a.Error = ErrUnspecified
	default:
		a.Error = ErrorCode(code)
	}
	if r.More() {
		var e ber.Element
		if err := r.Next(&e); err != nil {
			return err
		}
		a.Value = e.Raw
	}
	return r.End()
}

// readCode reads an operation or error value in either form, and returns
// NoOpcode if it has no local value.
func (a *APDU) readCode(r *ber.Reader) (code int, err error) {
	if at := r.Offset(); !r.At(ber.ObjectID) {
		code, err = readInt(r, ber.Integer, "operation or error value")
		if code == int(NoOpcode) {
			err = ber.Errorf(at, "integer is too large")
		}
		return code, err
	}
	var e ber.Element
	if err := r.Next(&e); err != nil {
		return 0, err
	}
	if a.OID, err = e.OID(); err != nil {
		return 0, err
	}
	if last, ok := strings.CutPrefix(a.OID, ecmaArc); ok {
		if n, err := strconv.ParseInt(last, 10, 32); err == nil {
			return int(n), nil
		}
	}
	return int(NoOpcode), nil
}

func (a *APDU) parseProblem(r ber.Reader) error {
	at := r.Offset()
	for kind := range problemKinds {
		tag := tagProblem | ber.Tag(kind)
		if !r.At(tag) {
			continue
		}
		value, err := readInt(&r, tag, "problem")
		if err != nil {
			return err
		}
		if value < 0 || value > 0xff {
			return ber.Errorf(at, "problem is out of range")
		}
		a.Problem = Problem((kind+1)<<8 | value)
		return r.End()
	}
	return ber.Errorf(at, "problem is missing")
}

// appendComponent encodes a without its Facility header.
func (a *APDU) appendComponent(b []byte) (_ []byte, err error) {
	start := len(b)
	b, mark := ber.Open(b, tagComponent|ber.Tag(a.Component))
	if a.NoInvokeID {
		b = append(b, byte(ber.Null), 0)
	} else {
		b = ber.AppendInt(b, ber.Integer, a.InvokeID)
	}
	switch a.Component {
	case Invoke:
		if a.LinkedID != nil {
			b = ber.AppendInt(b, tagLinkedID, *a.LinkedID)
		}
		b, err = a.appendCodeAndValue(b, int(a.Opcode))
	case Result:
		if len(a.Value) > 0 {
			var body int
			b, body = ber.Open(b, ber.Sequence)
			if b, err = a.appendCodeAndValue(b, int(a.Opcode)); err == nil {
				b = ber.Close(b, body)
			}
		}
	case Error:
		b, err = a.appendCodeAndValue(b, int(a.Error))
	case Reject:
		kind, value, ok := a.Problem.split()
		if !ok {
			return nil, errors.New("no problem is given")
		}
		b = ber.AppendInt(b, tagProblem|ber.Tag(kind), value)
	default:
		return nil, errors.New("no such component")
	}
	if err != nil {
		return nil, err
	}
	b = ber.Close(b, mark)

	// The fields are open to callers, so read the result back: a peer must
	// never be sent what this package would itself reject.
	e, err := ber.Parse(b[start:])
	if err == nil {
		_, err = parseComponent(&e, new(APDU))
	}
	if err != nil {
		return nil, fmt.Errorf("malformed: %w", err)
	}
	return b, nil
}

func (a *APDU) appendCodeAndValue(b []byte, code int) (_ []byte, err error) {
	if a.OID == "" {
		b = ber.AppendInt(b, ber.Integer, code)
	} else if b, err = ber.AppendOID(b, ber.ObjectID, a.OID); err != nil {
		return nil, err
	}
	return append(b, a.Value...), nil
}
