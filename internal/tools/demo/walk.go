package main

import (
	"context"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/lab"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/testbed"
)

const user, name, pin = "1001", "Anna", "7391"

const temporarilyUnavailable = 480 // SIP's status

type phone struct {
	*lab.Phone
	site *testbed.Site
}

func (p phone) String() string { return fmt.Sprintf("desk %s in %s", p.User, p.site.Name) }

func walk(ctx context.Context, network *testbed.Network) error {
	berlin, paris := network.Sites[0], network.Sites[1]
	var phones [3]phone
	for i, site := range []*testbed.Site{berlin, paris, berlin} {
		plugged, err := lab.NewPhone(ctx, site.PBX.Address(), site.Desk(1+i/2))
		if err != nil {
			return err
		}
		defer plugged.Close()
		phones[i] = phone{plugged, site}
	}
	home, away, caller := phones[0], phones[1], phones[2]

	for i, step := range []struct {
		title string
		do    func() error
	}{
		{fmt.Sprintf("%s, number %s, is added as a user of berlin.", name, user), func() error {
			_, err := berlin.Nodes[0].Command(ctx, "user", "add", user, "--name", name, "--pin", pin)
			return err
		}},
		{fmt.Sprintf("She travels to paris, and dials *11 at %v.", away), func() error { return away.logIn(ctx) }},
		{fmt.Sprintf("A colleague at %v calls %s.", caller, user), func() error { return caller.reach(ctx, away) }},
		{fmt.Sprintf("She comes back, and dials *11 at %v.", home), func() error {
			if err := home.logIn(ctx); err != nil {
				return err
			}
			return away.waitCleared(ctx)
		}},
		{"The colleague calls again.", func() error { return caller.reach(ctx, home) }},
		{"She dials *12 and goes home.", func() error { return home.converse(ctx, "*12", exchange{connectors.LoggedOut, ""}) }},
		{"The colleague calls once more.", func() error { return caller.miss(ctx) }},
	} {
		fmt.Printf("\n%d. %s\n", i+1, step.title)
		if err := step.do(); err != nil {
			return fmt.Errorf("step %d went wrong: %w", i+1, err)
		}
	}
	return network.WaitIdle(ctx)
}

// exchange is a prompt and the keys that answer it.
type exchange struct {
	prompt connectors.Prompt
	keys   string
}

func (p phone) logIn(ctx context.Context) error {
	return p.converse(ctx, "*11", exchange{connectors.AskNumber, user + "#"}, exchange{connectors.AskPIN, pin + "#"}, exchange{connectors.LoggedIn, ""})
}

func (p phone) converse(ctx context.Context, code string, exchanges ...exchange) error {
	mark := p.site.PBX.Mark()
	call, err := p.Dial(code)
	if err != nil {
		return err
	}
	for _, step := range exchanges {
		if mark, err = p.site.PBX.WaitPrompt(ctx, mark, p.User, step.prompt); err != nil {
			return err
		}
		if step.keys == "" {
			fmt.Printf("   hears %s\n", step.prompt)
			continue
		}
		fmt.Printf("   hears %s, keys in %s\n", step.prompt, step.keys)
		if err := call.Key(ctx, step.keys); err != nil {
			return err
		}
	}
	_, err = call.WaitEnd(ctx)
	return err
}

func (p phone) reach(ctx context.Context, callee phone) error {
	shown, err := p.Reach(ctx, user, callee.Phone)
	if err != nil {
		return err
	}
	fmt.Printf("   %v rings, and shows %q <%s> calling for %s\n", callee, shown.From.Name, shown.From.Number, shown.Diversion.Number)
	if shown.From.Number != p.User || shown.Diversion.Number != user {
		return fmt.Errorf("it should show %s calling for %s", p.User, user)
	}
	fmt.Println("   the call is answered")
	return nil
}

func (p phone) miss(ctx context.Context) error {
	call, err := p.Dial(user)
	if err != nil {
		return err
	}
	outcome, err := call.WaitEnd(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("   the caller gets SIP %d, with Q.850 cause %d\n", outcome.Status, outcome.Cause)
	if outcome.Status != temporarilyUnavailable {
		return fmt.Errorf("it should be %d", temporarilyUnavailable)
	}
	return nil
}

func (p phone) waitCleared(ctx context.Context) error {
	err := testbed.Eventually(ctx, func() error {
		var record struct{ Users []string }
		if err := p.site.Nodes[0].Get(ctx, "/v1/desks/"+p.User, &record); err != nil || len(record.Users) == 0 {
			return err
		}
		return fmt.Errorf("%v still has %v", p, record.Users)
	})
	if err == nil {
		fmt.Printf("   berlin tells paris, and %v is cleared\n", p)
	}
	return err
}
