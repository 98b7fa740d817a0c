package adopt

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/pum-sidecar/pum-sidecar/internal/admin/astconf"
	"github.com/pum-sidecar/pum-sidecar/internal/admin/draft"
)

// Change is a file's new text.
type Change struct {
	Path, Old, New   string
	Creates, Removes bool
	Generated        bool // all of it is adopt's, as pum.conf is, so its diff tells nobody anything

	model string // the file whose owner and mode a new one gets, if not one of Asterisk's
}

// collect notes the files that were edited.
func (p *Plan) collect(files []*astconf.File) {
	for _, file := range files {
		noted := slices.ContainsFunc(p.Changes, func(c Change) bool { return c.Path == file.Path })
		if text := file.Text(); text != file.Original && !noted {
			p.Changes = append(p.Changes, Change{Path: file.Path, Old: file.Original, New: text, Creates: !file.Exists})
		}
	}
}

func (p *Plan) collectSettings(settings *settingsFile) {
	p.ChangesSettings = settings.Text() != settings.Original
	p.collect([]*astconf.File{settings.File})
}

// Write makes the changes. It writes all new texts before it replaces any file, and replaces each in one step.
func (p *Plan) Write() error {
	drafts := make([]string, len(p.Changes))
	for i, change := range p.Changes {
		var err error
		if drafts[i], err = p.draft(change); err != nil {
			return fmt.Errorf("nothing was changed: %w", err)
		}
		defer os.Remove(drafts[i])
	}
	for _, change := range p.Changes {
		now, err := os.ReadFile(change.Path)
		if string(now) != change.Old || err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("nothing was changed, since somebody has just edited %s: run this again", change.Path)
		}
	}
	for i, change := range p.Changes {
		var err error
		if change.Removes {
			err = os.Remove(change.Path)
		} else {
			err = draft.Place(drafts[i], change.Path)
		}
		if err != nil {
			return fmt.Errorf("%w; each file is whole, and the same command again does the rest", err)
		}
	}
	return nil
}

func (p *Plan) draft(change Change) (string, error) {
	switch {
	case change.Removes:
		return "", nil
	case !change.Creates:
		return draft.Like(change.Path, change.New, change.Path)
	case change.model != "":
		return draft.Like(change.Path, change.New, change.model)
	}
	// Asterisk can read what has the owner and mode of its other files. pjsip.conf has passwords, as ari.conf does.
	model := filepath.Join(p.dir, pjsipFile)
	if !exists(model) || filepath.Base(change.Path) != ariFile {
		model = filepath.Join(p.dir, dialplanFile)
	}
	return draft.Like(change.Path, change.New, model)
}
