package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/userlist"
)

const progressInterval = 100 * time.Millisecond

// ImportSummary says how a list was read, and what it did.
type ImportSummary userlist.Summary

// ImportUpdate is a line of the answer to an import that reports its progress.
// The last has the summary, and the problem if the import failed.
type ImportUpdate struct {
	Progress *userlist.Progress `json:"progress,omitempty"`
	Summary  *ImportSummary     `json:"summary,omitempty"`
	Problem  *Problem           `json:"problem,omitempty"`
}

type importQuery struct {
	DryRun   bool   `query:"dry_run" doc:"Check the list and count its changes, but make none"`
	Encoding string `query:"encoding" doc:"Of a CSV file that has no byte-order mark"`
	Sheet    string `query:"sheet" doc:"Of a workbook"`
	Progress bool   `query:"progress" doc:"Answer with lines of JSON as the work goes on"`
}

func (s *Server) addLists() {
	op := operation("POST /v1/users/import", "import-users", "Add and change users from a CSV or xlsx list, all or none")
	op.RequestBody = &huma.RequestBody{Required: true, Content: content("application/octet-stream")}
	op.Responses = jsonResponse[ImportSummary](s)
	handleStream(s, op, s.importUsers)

	op = operation("GET /v1/users/export", "export-users", "Download all users as CSV, without their PINs")
	op.Responses = map[string]*huma.Response{"200": {Description: "The list", Content: content("text/csv")}}
	handleStream(s, op, func(w http.ResponseWriter, r *http.Request, _ *struct{}) error {
		return s.sendFile(w, "users.csv", "text/csv; charset=utf-8", func(file io.Writer) error {
			_, err := userlist.Export(r.Context(), s.Store, file)
			return err
		})
	})
}

func (s *Server) importUsers(w http.ResponseWriter, r *http.Request, in *importQuery) error {
	end, err := s.beginBulk()
	if err != nil {
		return err
	}
	defer end()
	list, err := userlist.ReadAll(uploadOf(w, r), r.ContentLength)
	if err != nil {
		return importProblem(err)
	}
	options, updates := userlist.Options{DryRun: in.DryRun, Encoding: in.Encoding, Sheet: in.Sheet}, &updates{w: w}
	if in.Progress {
		w.Header().Set("Content-Type", "application/x-ndjson")
		options.Progress = updates.progress
	}
	summary, err := userlist.Import(r.Context(), s.Site, s.Store, list, options)
	if summary.Written > 0 {
		s.changed(r.Context(), "", fmt.Sprintf("imported a list (users written: %d)", summary.Written))
	}
	last := ImportUpdate{Summary: new(ImportSummary(summary))}
	if err != nil {
		last.Problem = importProblem(err)
	}
	switch {
	case in.Progress:
		if err != nil {
			s.logRefusal(r.Context(), "POST /v1/users/import", last.Problem)
		}
		updates.send(last)
	case err != nil:
		last.Problem.Summary = last.Summary
		return last.Problem
	default:
		writeJSON(w, http.StatusOK, "application/json", last.Summary)
	}
	return nil
}

func importProblem(err error) *Problem {
	switch {
	case errors.Is(err, userlist.ErrTooLarge):
		return problem(http.StatusRequestEntityTooLarge, "%v", err)
	case errors.Is(err, userlist.ErrRefused):
		return problem(http.StatusUnprocessableEntity, "%v", err)
	}
	return problemOf(err)
}

// updates tells a caller how an import goes, for as long as they listen.
type updates struct {
	w    http.ResponseWriter
	last time.Time
	gone bool
}

func (u *updates) progress(progress userlist.Progress) {
	if time.Since(u.last) >= progressInterval {
		u.send(ImportUpdate{Progress: &progress})
	}
}

func (u *updates) send(update ImportUpdate) {
	line, _ := json.Marshal(update) // cannot fail for this type
	u.last, u.gone = time.Now(), u.gone || !sendNow(u.w, string(line)+"\n")
}
