package main

import (
	"context"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/office"
)

// phone is a SIP phone that tells what it sees.
type phone struct {
	*lab.Phone
	office *office.Office
	label  string
}

// customer is whose calls come from the carrier.
var customer = lab.Party{Number: "0897654321", Name: "A Customer"}

func party(p office.Person) lab.Party { return lab.Party{Number: p.Number, Name: p.Name} }

func display(party lab.Party) string { return fmt.Sprintf("%q <%s>", party.Name, party.Number) }

func (p *phone) dial(number string) (*lab.Call, error) {
	if p.User == office.Carrier {
		return p.DialAs(customer, number)
	}
	return p.Dial(number)
}

// rings waits until a call makes the phone ring, which must then show that caller.
func (p *phone) rings(ctx context.Context, call *lab.Call, caller lab.Party) (*lab.Call, error) {
	ringing, err := p.WaitRingOf(ctx, call)
	if err != nil {
		return nil, err
	}
	say("%s rings, and shows %s.", p.label, display(ringing.Invite.From))
	if ringing.Invite.From != caller {
		return nil, fmt.Errorf("it should show %s", display(caller))
	}
	return ringing, nil
}

func answer(ctx context.Context, call, ringing *lab.Call) error {
	if err := ringing.Answer(); err != nil {
		return err
	}
	return call.WaitAnswer(ctx)
}

// exchange is a prompt, what is told of it, and the keys that answer it.
type exchange struct {
	prompt     connectors.Prompt
	told, keys string
}

// converse dials a feature code, and goes through its dialogue.
func (p *phone) converse(ctx context.Context, code string, exchanges ...exchange) error {
	mark := p.office.Mark()
	call, err := p.Dial(code)
	if err != nil {
		return err
	}
	for _, step := range exchanges {
		mark, err = p.office.WaitPrompt(ctx, mark, p.User, step.prompt)
		if err != nil {
			return err
		}
		if step.keys == "" {
			say("%s.", step.told)
			continue
		}
		say("%s, and keys in %s.", step.told, step.keys)
		if err := call.Key(ctx, step.keys); err != nil {
			return err
		}
	}
	_, err = call.WaitEnd(ctx)
	return err
}
