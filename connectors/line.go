package connectors

import (
	"context"
	"errors"
)

// Line is an answered call on which a dialogue runs.
type Line interface {
	// Collect plays a prompt, which the first key cuts short, and returns the
	// digits keyed in before '#' or a pause. Keys pressed early are kept.
	Collect(ctx context.Context, prompt Prompt) (string, error)
	// Say plays prompts to their end.
	Say(ctx context.Context, prompts ...Prompt) error
}

// ErrHungUp is what a Line returns once the caller or the switch has gone.
var ErrHungUp = errors.New("the caller hung up")

// A Speaker is a [Line] that can change the language of its prompts.
type Speaker interface {
	// SpeakIn holds for all later prompts, and "" is the phone's own language.
	// A prompt that the switch lacks in that language comes in its usual one.
	SpeakIn(language string)
}
