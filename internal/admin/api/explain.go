package api

import (
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/roles"
)

// verdictTimeout is about what a dialplan allows, so that a slow peer is explained as a call would meet it.
const verdictTimeout = 900 * time.Millisecond

// Verdict is what a switch would be told to do with a call.
type Verdict struct {
	Action     string `json:"action" enum:"pass,route,absent,reject"`
	Why        string `json:"why"`
	Cause      int    `json:"cause,omitempty" doc:"Q.850, with absent and reject"`
	Target     string `json:"target,omitempty" doc:"With route: a desk here, or a number for the peer's trunk or for the dialplan"`
	Peer       string `json:"peer,omitempty"`
	Onward     bool   `json:"onward,omitempty" doc:"The target goes through the dialplan as if it had been dialled"`
	User       string `json:"user,omitempty" doc:"Whom the call is for"`
	UserName   string `json:"user_name,omitempty"`
	Caller     string `json:"caller,omitempty" doc:"The number under which the call goes on"`
	CallerName string `json:"caller_name,omitempty"`
	Class      string `json:"class,omitempty"`
	Cached     bool   `json:"cached,omitempty" doc:"The store is away, and this is a recent answer"`
	// Tables are what an adopted dialplan goes by.
	Tables []TableReading `json:"tables,omitempty" doc:"What each switch's table holds about the number and the desk"`
}

// TableReading is what one switch's table holds about a call.
type TableReading struct {
	Switch string   `json:"switch"`
	Rows   []string `json:"rows,omitempty" doc:"In words. With none, the call goes as it did before the sidecar"`
	Agrees *bool    `json:"agrees,omitempty" doc:"Whether that is what the store says; absent if either cannot be read"`
	Error  string   `json:"error,omitempty" doc:"Why the switch could not be read"`
}

type callQuery struct {
	Number string `query:"number" required:"true" maxLength:"64" doc:"What is dialled"`
	Desk   string `query:"desk" maxLength:"21" doc:"The desk that calls"`
	Peer   string `query:"peer" doc:"The peer on whose trunk the call comes in"`
}

func (s *Server) addExplain() {
	handle(s, operation("GET /v1/explain", "explain", "Show the verdict that a call would get, and why"), s.explain)
}

func (s *Server) explain(ctx context.Context, in *callQuery) (Verdict, error) {
	if _, known := s.Config().Peer(in.Peer); in.Peer != "" && !known {
		return Verdict{}, problem(http.StatusUnprocessableEntity, "there is no peer %q", in.Peer)
	}
	ctx, cancel := context.WithTimeout(ctx, verdictTimeout)
	defer cancel()
	tables := make(chan []TableReading, 1)
	go func() { tables <- s.readTables(ctx, in) }()
	v := s.Desks.Explain(ctx, connectors.Call{Number: in.Number, Desk: in.Desk, Peer: in.Peer, Caller: in.Desk})
	return Verdict{
		Action: string(v.Action), Why: v.Reason, Cause: v.Cause, Target: v.Target, Peer: v.Peer,
		Onward: v.Way == connectors.WayOnward,
		User:   v.User.Number, UserName: v.User.Name, Caller: v.Caller.Number, CallerName: v.Caller.Name, Class: v.Class, Cached: v.Cached,
		Tables: <-tables,
	}, nil
}

func (s *Server) readTables(ctx context.Context, in *callQuery) (tables []TableReading) {
	if s.Tables == nil {
		return nil
	}
	numbers := slices.DeleteFunc([]string{in.Number, in.Desk}, func(n string) bool { return roles.CheckNumber(n) != nil })
	for _, reading := range s.Tables.Read(ctx, numbers...) {
		table := TableReading{Switch: reading.Switch, Rows: reading.Rows, Agrees: reading.Agrees}
		if reading.Failure != nil {
			table.Error = reading.Failure.Error()
		}
		tables = append(tables, table)
	}
	return tables
}
