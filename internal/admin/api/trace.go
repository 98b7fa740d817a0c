package api

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/internal/observe/trace"
)

// Trace is a stretch of this node's recent signalling, oldest first.
type Trace struct {
	Items  []trace.Message `json:"items" nullable:"false"`
	Next   uint64          `json:"next" doc:"Send it as after, to get what follows"`
	Latest uint64          `json:"latest" doc:"The serial number of the newest message of all"`
	Missed bool            `json:"missed,omitempty" doc:"Some messages behind after were overwritten before this request"`
}

type traceQuery struct {
	After uint64 `query:"after" doc:"The previous answer's next"`
	trace.Filter
	Limit int `query:"limit" minimum:"1" maximum:"10000" default:"1000"`
}

type flowQuery struct {
	trace.Filter
	Limit int `query:"limit" minimum:"1" maximum:"1000" default:"50"`
}

func (s *Server) addTrace() {
	handle(s, operation("GET /v1/trace", "read-trace", "Read this node's recent signalling, with PINs masked"), func(_ context.Context, in *traceQuery) (t Trace, _ error) {
		t.Items, t.Next, t.Missed = s.Trace.Read(in.After, in.Filter, in.Limit)
		t.Latest = s.Trace.Latest()
		return t, nil
	})
	handle(s, operation("GET /v1/trace/flows", "list-flows", "List that signalling by log-in and call, newest first"), func(_ context.Context, in *flowQuery) (Page[trace.Flow], error) {
		return Page[trace.Flow]{Items: s.Trace.Flows(in.Filter, in.Limit)}, nil
	})
}
