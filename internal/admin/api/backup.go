package api

import (
	"context"
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/backup"
)

// BackupSummary describes a backup.
type BackupSummary backup.Summary

func (s *Server) addBackup() {
	op := operation("GET /v1/backup", "backup", "Download a backup of the live site")
	op.Responses = map[string]*huma.Response{"200": {Description: "The backup", Content: content("application/octet-stream")}}
	handleStream(s, op, s.sendBackup)

	op = operation("POST /v1/restore", "restore", "Make the site hold what a backup holds")
	op.RequestBody = &huma.RequestBody{Required: true, Content: content("application/octet-stream")}
	op.Responses = jsonResponse[BackupSummary](s)
	handleStream(s, op, s.restore)
}

func (s *Server) sendBackup(w http.ResponseWriter, r *http.Request, _ *struct{}) error {
	return s.sendFile(w, "site.backup", "application/octet-stream", func(file io.Writer) error {
		_, err := backup.Write(r.Context(), file, s.BackupSite())
		if caller, _ := callerOf(r.Context()); err == nil {
			s.Log.Info("made a backup", "from", caller.From)
		}
		return err
	})
}

func (s *Server) restore(w http.ResponseWriter, r *http.Request, in *struct {
	DryRun bool `query:"dry_run" doc:"Only check that the backup would be taken"`
},
) (err error) {
	var summary backup.Summary
	if in.DryRun {
		summary, err = backup.Verify(uploadOf(w, r), s.BackupSite())
	} else {
		summary, err = s.restoreFrom(r.Context(), uploadOf(w, r))
	}
	if errors.Is(err, backup.ErrRefused) {
		return problem(http.StatusUnprocessableEntity, "%v", err)
	}
	if err == nil {
		writeJSON(w, http.StatusOK, "application/json", summary)
	}
	return err
}

// restoreFrom keeps the upload on disk, since all of it is checked before any is used.
func (s *Server) restoreFrom(ctx context.Context, from io.Reader) (summary backup.Summary, err error) {
	end, err := s.beginBulk()
	if err != nil {
		return summary, err
	}
	defer end()
	spool, err := os.CreateTemp(s.Config().State.Dir, ".restore-*")
	if err != nil {
		return summary, err
	}
	defer spool.Close()
	// Without a name, it cannot be left behind.
	if err := os.Remove(spool.Name()); err != nil {
		return summary, err
	}
	size, err := io.Copy(spool, from)
	if err != nil {
		return summary, err
	}
	// A caller who goes away must not leave the site half restored.
	if summary, err = backup.Restore(context.WithoutCancel(ctx), io.NewSectionReader(spool, 0, size), s.BackupSite()); err == nil {
		s.changed(ctx, "", "restored the backup of "+summary.Made.Format(time.RFC3339))
	}
	return summary, err
}
