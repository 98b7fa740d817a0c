package api

import (
	"context"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/qsig"
	"github.com/pum-sidecar/pum-sidecar/roles"
	"github.com/pum-sidecar/pum-sidecar/state"
)

// User is a user or handset whose home is this site.
type User struct {
	Number           string    `json:"number"`
	Name             string    `json:"name"`
	Kind             string    `json:"kind" enum:"user,handset"`
	AlternativeID    string    `json:"alternative_id,omitempty"`
	Disabled         bool      `json:"disabled,omitempty"`
	Authorised       bool      `json:"authorised,omitempty"`
	Barred           []Service `json:"barred,omitempty"`
	IncomingOnly     bool      `json:"incoming_only,omitempty"`
	ForwardTo        string    `json:"forward_to,omitempty"`
	Class            string    `json:"class,omitempty"`
	Language         string    `json:"language,omitempty"`
	RestrictionClass *int      `json:"restriction_class,omitempty"`
	DefaultDesk      string    `json:"default_desk,omitempty"`
	Voicemail        string    `json:"voicemail,omitempty"`
	OutgoingAtHome   bool      `json:"outgoing_at_home,omitempty"`
	HasPIN           bool      `json:"has_pin"`
	LockedUntil      time.Time `json:"locked_until,omitzero"`
	LockedAt         []string  `json:"locked_at,omitempty" doc:"The desks, unless the lock is for all"`
	Sessions         []Session `json:"sessions,omitempty"`
	Messages         []Waiting `json:"messages,omitempty"`
}

// Waiting says that messages wait for a user.
type Waiting struct {
	Service Service `json:"service"`
	Count   int     `json:"count" doc:"0 if the message centre gave none"`
}

// UserEdit changes the fields that it has. An empty text clears one.
type UserEdit struct {
	Name             *string    `json:"name,omitempty"`
	PIN              *string    `json:"pin,omitempty" writeOnly:"true" doc:"Setting it lifts a lock"`
	Kind             *string    `json:"kind,omitempty" enum:"user,handset"`
	AlternativeID    *string    `json:"alternative_id,omitempty" doc:"A badge, a staff number or a handset's identity"`
	Disabled         *bool      `json:"disabled,omitempty"`
	Authorised       *bool      `json:"authorised,omitempty" doc:"May log others in and out with their own PIN"`
	Barred           *[]Service `json:"barred,omitempty"`
	IncomingOnly     *bool      `json:"incoming_only,omitempty"`
	ForwardTo        *string    `json:"forward_to,omitempty"`
	Class            *string    `json:"class,omitempty" doc:"The class of service, which the dialplan interprets"`
	Language         *string    `json:"language,omitempty" doc:"Of the user's prompts, such as de"`
	RestrictionClass *int       `json:"restriction_class,omitempty" minimum:"-1" maximum:"99" doc:"-1 clears it"`
	DefaultDesk      *string    `json:"default_desk,omitempty" doc:"Rings while the user is logged in nowhere"`
	Voicemail        *string    `json:"voicemail,omitempty"`
	OutgoingAtHome   *bool      `json:"outgoing_at_home,omitempty"`
}

// NewUser makes a user or handset.
type NewUser struct {
	Number string `json:"number"`
	UserEdit
}

func (e UserEdit) apply(profile *state.Profile) {
	set(&profile.Name, e.Name)
	set(&profile.Kind, (*state.Kind)(e.Kind))
	set(&profile.AlternativeID, e.AlternativeID)
	set(&profile.Disabled, e.Disabled)
	set(&profile.Authorised, e.Authorised)
	set(&profile.IncomingOnly, e.IncomingOnly)
	set(&profile.ForwardTo, e.ForwardTo)
	set(&profile.Class, e.Class)
	set(&profile.Language, e.Language)
	set(&profile.DefaultDesk, e.DefaultDesk)
	set(&profile.Voicemail, e.Voicemail)
	set(&profile.OutgoingAtHome, e.OutgoingAtHome)
	if e.Barred != nil {
		profile.Barred = serviceSet(*e.Barred)
	}
	if e.RestrictionClass != nil {
		if profile.RestrictionClass = e.RestrictionClass; *e.RestrictionClass < 0 {
			profile.RestrictionClass = nil
		}
	}
}

// fields names what an edit sets, and none of the values.
func (e UserEdit) fields() (names []string) {
	for field, value := range reflect.ValueOf(e).Fields() {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); !value.IsNil() {
			names = append(names, name)
		}
	}
	return names
}

func set[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

func (s *Server) showUser(record *state.User) User {
	p := record.Profile
	user := User{
		Number: p.Number, Name: p.Name, Kind: string(p.Kind), AlternativeID: p.AlternativeID, Disabled: p.Disabled,
		Authorised: p.Authorised, Barred: serviceList(p.Barred), IncomingOnly: p.IncomingOnly, ForwardTo: p.ForwardTo,
		Class: p.Class, RestrictionClass: p.RestrictionClass, DefaultDesk: p.DefaultDesk, Voicemail: p.Voicemail,
		Language: p.Language, OutgoingAtHome: p.OutgoingAtHome, HasPIN: len(record.PIN) > 0,
		Sessions: s.showSessions(p.Number, p.Name, record.Sessions),
	}
	user.LockedUntil, user.LockedAt = showLocks(record)
	for _, message := range record.Messages {
		if message.Waiting {
			user.Messages = append(user.Messages, Waiting{nameOf(services, qsig.BasicService(message.Service)), message.Count})
		}
	}
	return user
}

func (s *Server) addUsers() {
	create := operation("POST /v1/users", "add-user", "Add a user or handset")
	create.DefaultStatus = http.StatusCreated
	handle(s, create, func(ctx context.Context, in *body[NewUser]) (User, error) {
		return s.saveUser(ctx, "added a user", roles.UserChange{Number: in.Body.Number, Edit: in.Body.apply, PIN: in.Body.PIN, OnlyNew: true})
	})
	handle(s, operation("GET /v1/users", "list-users", "List users and handsets"), s.listUsers)
	handle(s, operation("GET /v1/users/{number}", "get-user", "Show a user or handset"), func(ctx context.Context, in *byNumber) (User, error) {
		return s.user(ctx, in.Number)
	})
	handle(s, operation("PATCH /v1/users/{number}", "change-user", "Change a user or handset"), s.changeUser)
	handle(s, operation("POST /v1/users/{number}/unlock", "unlock-user", "Lift the lock that wrong PINs caused"), func(ctx context.Context, in *byNumber) (User, error) {
		return s.saveUser(ctx, "unlocked a user", roles.UserChange{Number: in.Number, Unlock: true, OnlyExisting: true})
	})
	handleEmpty(s, operation("DELETE /v1/users/{number}", "remove-user", "Remove a user or handset, and end their sessions"), s.removeUser)
}

type userQuery struct {
	Paging
	Kind   string `query:"kind" enum:"user,handset"`
	Search string `query:"search" doc:"A part of the number, name or alternative identifier, in any case"`
}

func (s *Server) listUsers(ctx context.Context, in *userQuery) (Page[User], error) {
	search := strings.ToLower(in.Search)
	return page(ctx, s.Store, in.Paging, state.All[state.User], func(user *state.User) (string, []User) {
		found := search == "" || strings.Contains(strings.ToLower(user.Number+"\n"+user.Name+"\n"+user.AlternativeID), search)
		if !user.Exists() || !found || in.Kind != "" && in.Kind != string(user.Kind) {
			return user.Number, nil
		}
		return user.Number, []User{s.showUser(user)}
	})
}

func (s *Server) user(ctx context.Context, number string) (User, error) {
	record, err := state.Get[state.User](ctx, s.Store, number)
	if err != nil {
		return User{}, err
	}
	if !record.Exists() {
		return User{}, problem(http.StatusNotFound, "there is no user %s at %s", number, s.Config().Site.Name)
	}
	return s.showUser(record), nil
}

func (s *Server) changeUser(ctx context.Context, in *struct {
	Number string `path:"number" maxLength:"21"`
	Body   UserEdit
},
) (User, error) {
	what := strings.TrimSuffix("changed a user: "+strings.Join(in.Body.fields(), ", "), ": ")
	return s.saveUser(ctx, what, roles.UserChange{Number: in.Number, Edit: in.Body.apply, PIN: in.Body.PIN, OnlyExisting: true})
}

func (s *Server) saveUser(ctx context.Context, what string, change roles.UserChange) (User, error) {
	if err := checkNumber(change.Number); err != nil {
		return User{}, err
	}
	if _, err := s.Site.SaveUsers(ctx, change); err != nil {
		return User{}, err
	}
	s.changed(ctx, change.Number, what)
	return s.user(ctx, change.Number)
}

func (s *Server) removeUser(ctx context.Context, in *byNumber) error {
	err := s.Site.DeleteUser(ctx, in.Number)
	if err == nil {
		s.changed(ctx, in.Number, "removed a user")
	}
	return err
}
