package connectors

import "context"

// DisplayLine is a [Line] that can tell the caller's phone whom to show.
type DisplayLine interface {
	// Show has the phone name a party as the other end, for the rest of the call.
	Show(ctx context.Context, party Party) error
}
