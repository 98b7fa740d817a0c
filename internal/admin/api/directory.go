package api

import (
	"context"

	"github.com/pum-sidecar/pum-sidecar/state"
)

// DirectoryEntry leads from an alternative identifier to a number.
type DirectoryEntry struct {
	ID     string `json:"id" readOnly:"true" required:"false"`
	Number string `json:"number" minLength:"1"`
}

type byID struct {
	ID string `path:"id"`
}

func (s *Server) addDirectory() {
	handle(s, operation("GET /v1/directory", "list-directory", "List the identifiers that this site translates"), s.listDirectory)
	handle(s, operation("GET /v1/directory/{id}", "translate", "Translate an identifier, asking other sites if need be"), s.translate)
	handleEmpty(s, operation("PUT /v1/directory/{id}", "set-directory-entry", "Give an identifier the number of another site's user"), func(ctx context.Context, in *struct {
		ID   string `path:"id"`
		Body DirectoryEntry
	},
	) error {
		return s.setDirectoryEntry(ctx, in.ID, in.Body.Number, "set the directory entry ")
	})
	handleEmpty(s, operation("DELETE /v1/directory/{id}", "remove-directory-entry", "Remove a directory entry"), func(ctx context.Context, in *byID) error {
		return s.setDirectoryEntry(ctx, in.ID, "", "removed the directory entry ")
	})
}

func (s *Server) listDirectory(ctx context.Context, in *Paging) (Page[DirectoryEntry], error) {
	return page(ctx, s.Store, *in, state.All[state.Alias], func(alias *state.Alias) (string, []DirectoryEntry) {
		if alias.User == "" {
			return alias.ID, nil
		}
		return alias.ID, []DirectoryEntry{{alias.ID, alias.User}}
	})
}

func (s *Server) translate(ctx context.Context, in *struct {
	ID    string `path:"id"`
	First string `query:"first" doc:"The number of a site to ask before the directory"`
},
) (DirectoryEntry, error) {
	number, err := s.Site.Translate(ctx, in.ID, in.First)
	return DirectoryEntry{in.ID, number}, err
}

func (s *Server) setDirectoryEntry(ctx context.Context, id, number, what string) error {
	err := s.Site.SetDirectoryEntry(ctx, id, number)
	if err == nil {
		s.changed(ctx, number, what+id)
	}
	return err
}
