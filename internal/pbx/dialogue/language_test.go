package dialogue_test

import (
	"context"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/testing/pbxtest"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// polyglot is a caller who notes the language of each prompt.
type polyglot struct {
	caller
	language string
}

func (p *polyglot) SpeakIn(language string) { p.language = language }

func (p *polyglot) Collect(ctx context.Context, prompt connectors.Prompt) (string, error) {
	return p.caller.Collect(ctx, prompt+connectors.Prompt(":"+p.language))
}

func (p *polyglot) Say(ctx context.Context, prompts ...connectors.Prompt) error {
	return p.caller.Say(ctx, prompts[0]+connectors.Prompt(":"+p.language))
}

func TestPromptsComeInTheUsersLanguageOnceTheyAreKnown(t *testing.T) {
	pbxtest.Network(t, func(t *testing.T, berlin, paris *pbxtest.Site) {
		berlin.Save(anna, func(p *state.Profile) { p.Language = "de" })
		const asking = "ask_number: ask_pin: "
		for _, step := range []struct{ code, keys, heard string }{
			{"*11", "1001 0000 1001 7391", asking + "incorrect: " + asking + "logged_in:de"},
			{"*17", "1002 7391", "ask_number:de ask_pin:de not_logged_in:de"},
			{"*11", "1002 7391", asking + "logged_in:"},
			{"*11", "990017 7391", asking + "logged_in:de"},
			{"*12", "", "logged_out:de"},
		} {
			line := &polyglot{caller: caller{entries: strings.Fields(step.keys)}}
			paris.Converse(t.Context(), connectors.Call{Number: step.code, Desk: "2101"}, line)
			if heard := strings.Join(line.heard, " "); heard != step.heard {
				t.Errorf("%s %s: heard %q, want %q", step.code, step.keys, heard, step.heard)
			}
		}
	})
}
