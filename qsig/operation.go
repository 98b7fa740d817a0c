package qsig

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/qsig/internal/schema"
)

// Operation converts between APDUs and an operation's argument A and result R.
// Decoded values do not alias the APDU.
type Operation[A, R any] struct{ op *operation }

type operation struct {
	code           Opcode
	name           string
	interpretation Interpretation
	errors         []ErrorCode

	argumentSpec, resultSpec string // schema options, where a type's default will not do
	argument, result         valueType
}

// valueType is an argument, result or parameter type. It is zero for NoResult.
type valueType struct {
	goType reflect.Type
	plan   *schema.Plan
}

func compile[T any](spec string) valueType {
	t := reflect.TypeFor[T]()
	if t == reflect.TypeFor[NoResult]() {
		return valueType{}
	}
	return valueType{t, module.Compile(t, spec)}
}

// operations is written only by define, during package initialization.
var operations = map[Opcode]*operation{}

func define[A, R any](op operation) Operation[A, R] {
	op.argument, op.result = compile[A](op.argumentSpec), compile[R](op.resultSpec)
	operations[op.code] = &op
	return Operation[A, R]{&op}
}

// Code returns the operation's local value.
func (o Operation[A, R]) Code() Opcode { return o.op.code }

// Allows reports whether the operation's definition lists the error.
func (o Operation[A, R]) Allows(code ErrorCode) bool { return slices.Contains(o.op.errors, code) }

// Invoke returns an invoke APDU with the operation's usual Interpretation.
func (o Operation[A, R]) Invoke(id int, arg A) (APDU, error) {
	if id < math.MinInt16 || id > math.MaxInt16 {
		return APDU{}, fmt.Errorf("%s: invoke id %d does not fit in 16 bits", o.op.name, id)
	}
	value, err := o.op.argument.plan.Append(make([]byte, 0, 64), &arg)
	if err != nil {
		return APDU{}, fmt.Errorf("%s argument: %w", o.op.name, err)
	}
	return APDU{Component: Invoke, InvokeID: id, Opcode: o.op.code, Value: value, Interpretation: o.op.interpretation}, nil
}

// Argument decodes an invoke of this operation. The error wraps the [Problem]
// to reject it with.
func (o Operation[A, R]) Argument(a APDU) (A, error) {
	var arg, zero A
	if a.Component != Invoke || a.Opcode != o.op.code {
		return zero, fmt.Errorf("%w: %v is not an invoke of %s", ProblemUnrecognizedOperation, a, o.op.name)
	}
	if err := o.op.argument.plan.Decode(a.Value, &arg, nil); err != nil {
		return zero, fmt.Errorf("%s %w: %w", o.op.name, ProblemMistypedArgument, err)
	}
	return arg, nil
}

// Return returns the result APDU that answers invoke id.
func (o Operation[A, R]) Return(id int, res R) (APDU, error) {
	if o.op.result.plan == nil {
		return APDU{}, errors.New(o.op.name + " has no result")
	}
	value, err := o.op.result.plan.Append(make([]byte, 0, 64), &res)
	if err != nil {
		return APDU{}, fmt.Errorf("%s result: %w", o.op.name, err)
	}
	return APDU{Component: Result, InvokeID: id, Opcode: o.op.code, Value: value}, nil
}

// Result decodes a result of this operation. One with no value is accepted
// for a [DummyRes]. The error wraps the [Problem] to reject it with.
func (o Operation[A, R]) Result(a APDU) (R, error) {
	var res, zero R
	switch {
	case a.Component != Result || o.op.result.plan == nil:
		return zero, fmt.Errorf("%w: %v does not answer %s", ProblemResultUnexpected, a, o.op.name)
	case len(a.Value) == 0 && o.op.result.goType == reflect.TypeFor[DummyRes]():
		return zero, nil
	case len(a.Value) > 0 && a.Opcode != o.op.code:
		return zero, fmt.Errorf("%w: %v does not answer %s", ProblemMistypedResult, a, o.op.name)
	}
	if err := o.op.result.plan.Decode(a.Value, &res, nil); err != nil {
		return zero, fmt.Errorf("%s %w: %w", o.op.name, ProblemMistypedResult, err)
	}
	return res, nil
}

// Node is a value as it was on the wire, under its ASN.1 Name: either a Value
// (int, bool, string, []byte or nil) or Children, which are unnamed in a List.
// Secret marks a PIN or key, which Node itself does not mask.
type Node = schema.Node

var unspecifiedParameter = compile[Extension]("")

// Tree decodes the APDU's Value for display. It returns nil if there is no
// value, or no definition of it in this package.
func (a APDU) Tree() (*Node, error) {
	var t valueType
	switch op := operations[a.Opcode]; {
	case a.Component == Invoke && op != nil:
		t = op.argument
	case len(a.Value) == 0:
	case a.Component == Result && op != nil:
		t = op.result
	case a.Component == Error && a.Error == ErrUnspecified && a.OID == "":
		t = unspecifiedParameter
	}
	if t.plan == nil {
		return nil, nil
	}
	tree := new(Node)
	if err := t.plan.Decode(a.Value, reflect.New(t.goType).Interface(), tree); err != nil {
		return nil, err
	}
	return tree, nil
}
