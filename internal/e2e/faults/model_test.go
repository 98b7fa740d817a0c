package faults

import (
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
)

// place is all that may be true of one user.
//
// A log-in that failed may still take effect, once. The visited site then undoes
// it, which leaves the user logged in nowhere. Nothing undoes an acknowledged one.
type place struct {
	desk         string
	acknowledged string
	doubtful     bool // desk is a failed log-in's doing
	failed       []attempt
}

type attempt struct {
	desk    string
	refused bool
}

// model is a user who starts at a desk. With rollback, Redis may also forget a
// failed log-in that a look-up has seen.
func model(start string, rollback bool) porcupine.Model {
	m := porcupine.NondeterministicModel{
		Init:  func() []any { return []any{place{desk: start, acknowledged: start}} },
		Equal: reflect.DeepEqual,
		Step: func(state, input, _ any) []any {
			p, o := state.(place), input.(op)
			switch {
			case o.kind != login:
				return p.seenAt(o.desk, rollback)
			case o.err != nil:
				p.failed = append(slices.Clip(p.failed), attempt{o.desk, o.refused})
				return []any{p}
			}
			// It has waited for the refused ones at its desk. One that got no answer may lie in a frozen node.
			failed := slices.DeleteFunc(slices.Clone(p.failed), func(a attempt) bool { return a == attempt{o.desk, true} })
			return []any{place{desk: o.desk, acknowledged: o.desk, failed: failed}}
		},
	}
	return m.ToModel()
}

func (p place) seenAt(desk string, rollback bool) (next []any) {
	if desk == p.desk {
		return []any{p}
	}
	if p.doubtful && (desk == "" || rollback && desk == p.acknowledged) {
		return []any{place{desk, p.acknowledged, desk == "", p.failed}}
	}
	for i, a := range p.failed {
		if a.desk == desk || desk == "" && a.desk != p.desk {
			next = append(next, place{desk, p.acknowledged, true, slices.Delete(slices.Clone(p.failed), i, i+1)})
		}
	}
	return next
}

// linearizable checks one user's ops. If they are not, it returns the first that fits no order.
func linearizable(start string, rollback bool, ops []op) (bool, op) {
	var history []porcupine.Operation
	for _, o := range ops {
		history = append(history, porcupine.Operation{Input: o, Call: int64(o.began.Sub(ops[0].began)), Return: int64(o.ended.Sub(ops[0].began))})
	}
	result, info := porcupine.CheckOperationsVerbose(model(start, rollback), history, patience)
	if result == porcupine.Ok {
		return true, op{}
	}
	var longest []int
	for _, order := range info.PartialLinearizations()[0] {
		if len(order) > len(longest) {
			longest = order
		}
	}
	for i, o := range ops { // which are in the order of their ends
		if !slices.Contains(longest, i) {
			return false, o
		}
	}
	return false, op{}
}

func TestModel(t *testing.T) {
	// The user starts at A. +B is a log-in, -B one that was refused, ?B one that got no answer, and =B a look-up.
	for text, want := range map[string]struct{ strict, withRollback bool }{
		"=A +B =B":          {true, true},
		"+B =A":             {false, false},
		"+B =":              {false, false},
		"=B":                {false, false},
		"-B =A =B = +C =C":  {true, true},
		"-B =":              {true, true},
		"-B =B =A":          {false, true},
		"-B +B =":           {false, false},
		"?B +B =":           {false, false},
		"-B +B +C =B":       {false, false},
		"?B +B +C =B":       {true, true},
		"?B +B +C =B +C =B": {false, false},
	} {
		var ops []op
		for i, word := range strings.Fields(text) {
			o := op{kind: login, desk: word[1:], began: time.Unix(int64(2*i), 0), ended: time.Unix(int64(2*i+1), 0), refused: word[0] == '-'}
			if word[0] == '=' {
				o.kind = lookUp
			} else if word[0] != '+' {
				o.err = errors.New("it failed")
			}
			ops = append(ops, o)
		}
		strict, _ := linearizable("A", false, ops)
		withRollback, _ := linearizable("A", true, ops)
		if strict != want.strict || withRollback != want.withRollback {
			t.Errorf("%s: linearizable is %v, and with rollback %v; want %+v", text, strict, withRollback, want)
		}
	}
}
