package adopt

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/api"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/daemon/node"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// Users is what became of the phones' owners.
type Users struct {
	Added   []Phone
	Existed int
	Refused []error // such as for a number that is not among the site's mobile ones
}

// AddUsers makes a user of each phone's number, and changes none who exists.
// It asks the node if one runs, and otherwise opens the store.
func AddUsers(ctx context.Context, c *config.Config, phones []Phone) (Users, error) {
	var users Users
	phones = slices.Clone(phones)
	for i := range phones {
		phones[i].Number = c.Site.Prefix + phones[i].Number
	}
	client, err := api.NewClient(c)
	if err == nil {
		err = users.add(phones, func(p Phone) error { return addThroughNode(ctx, client, p) })
	}
	if !errors.Is(err, api.ErrNotRunning) {
		return users, err
	}
	users = Users{}
	err = node.WithSite(ctx, c, func(site *roles.Site) error {
		return users.add(phones, func(p Phone) error {
			edit := func(profile *state.Profile) { profile.Name = p.Name }
			_, err := site.SaveUsers(ctx, roles.UserChange{Number: p.Number, Edit: edit, PIN: &p.PIN, OnlyNew: true})
			return err
		})
	})
	return users, err
}

func (u *Users) add(phones []Phone, save func(Phone) error) error {
	for _, p := range phones {
		switch err := save(p); {
		case err == nil:
			u.Added = append(u.Added, p)
		case errors.Is(err, roles.ErrExists):
			u.Existed++
		case errors.Is(err, roles.ErrInvalid):
			u.Refused = append(u.Refused, fmt.Errorf("%s: %w", p.Number, err))
		default:
			return err
		}
	}
	return nil
}

func addThroughNode(ctx context.Context, client *api.Client, p Phone) error {
	user := api.NewUser{Number: p.Number, UserEdit: api.UserEdit{Name: &p.Name, PIN: &p.PIN}}
	err := client.Call(ctx, "POST /v1/users", user, nil)
	if problem, refused := errors.AsType[*api.Problem](err); refused && problem.Status == http.StatusConflict {
		return roles.ErrExists
	} else if refused && problem.Status == http.StatusUnprocessableEntity {
		return fmt.Errorf("%w: %w", roles.ErrInvalid, err)
	}
	return err
}
