package index

import (
	"context"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// RingingAt returns the visits of those whose calls ring at a desk now. A
// handset that is in this site's area is its own desk.
func RingingAt(ctx context.Context, store state.Store, number string) ([]*state.Visit, error) {
	desk, err := state.Get[state.Desk](ctx, store, number)
	if err != nil {
		return nil, err
	}
	visits, err := state.GetMany[state.Visit](ctx, store, distinct(append(desk.Users, number)))
	if err != nil {
		return nil, err
	}
	now := time.Now()
	return slices.DeleteFunc(visits, func(visit *state.Visit) bool {
		return !slices.ContainsFunc(visit.Sessions, func(session state.Session) bool {
			return session.Live(now) && session.Option.Incoming() && phoneOf(visit, session) == number
		})
	}), nil
}

// listAtDesks keeps [state.Desk.Users], and notes who comes and goes. A new session puts its user last.
func listAtDesks(tx *state.Tx, before, visit *state.Visit, now time.Time) {
	isVisitor := func(user string) bool { return user == visit.Number }
	for _, session := range before.Sessions {
		if session.Option != state.Located && !slices.Contains(desksOf(visit.Sessions), session.Desk) {
			desk := state.Edit[state.Desk](tx, session.Desk)
			desk.Phone.Departure = state.Departure{User: visit.Number, Session: session.ID, Time: now}
			desk.Users = slices.DeleteFunc(desk.Users, isVisitor)
		}
	}
	for _, session := range visit.Sessions {
		if session.Option != state.Located && !hasSession(before, session.ID) {
			desk := state.Edit[state.Desk](tx, session.Desk)
			if !slices.Contains(desk.Users, visit.Number) {
				noteArrival(desk, visit.Number, session)
			}
			desk.Users = append(slices.DeleteFunc(desk.Users, isVisitor), visit.Number)
		}
	}
}

func noteArrival(desk *state.Desk, user string, session state.Session) {
	desk.Phone.Arrival = session.ID
	if last := desk.Phone.Departure.User; len(desk.Users) > 0 || last != "" && last != user {
		desk.Phone.Handover = session.ID
	}
}

// desksOf leaves out a handset's locations, whose address is a site's and no desk's.
func desksOf(sessions []state.Session) (desks []string) {
	for _, session := range sessions {
		if session.Option != state.Located {
			desks = append(desks, session.Desk)
		}
	}
	return desks
}

// phoneOf returns the number of the phone that a session is at.
func phoneOf(visit *state.Visit, session state.Session) string {
	if session.Option == state.Located {
		return visit.Number
	}
	return session.Desk
}

func hasSession(visit *state.Visit, id uint64) bool {
	return slices.ContainsFunc(visit.Sessions, func(session state.Session) bool { return session.ID == id })
}
