package dialogue

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/internal/pbx/display"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// pressKey returns what a log-in key stands for now. One that watches another desk only shows that desk's state.
func (d dialogue) pressKey(ctx context.Context, watched string) (request, error) {
	if d.config.Site.Full(watched) != d.desk {
		return request{}, errNotAllowed
	}
	desk, err := state.Get[state.Desk](ctx, d.config.Store, d.desk)
	switch {
	case err != nil:
		return request{}, err
	case len(desk.Users) == 0:
		return request{feature: connectors.LogIn}, nil
	case d.config.Settings().ActiveCodes()[connectors.LogOut] == "":
		return request{}, errNotAllowed
	}
	return request{feature: connectors.LogOut}, nil
}

// showUser puts the desk's latest user on the caller's display. The dialogue goes on without that.
func (d dialogue) showUser(ctx context.Context) {
	line, shows := d.line.(connectors.DisplayLine)
	if !shows {
		return
	}
	users, err := display.UsersAt(ctx, d.config.Site, d.config.Store, d.desk)
	if len(users) > 0 {
		err = line.Show(ctx, users[0])
	}
	if err != nil {
		d.config.Log.Debug("could not show who is logged in", "desk", d.desk, "why", err)
	}
}
