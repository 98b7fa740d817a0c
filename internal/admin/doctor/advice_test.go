package doctor

import (
	"context"
	"strings"
	"testing"

	"github.com/pum-sidecar/pum-sidecar/internal/daemon/config"
	"github.com/pum-sidecar/pum-sidecar/internal/memstore"
)

func TestASlowStoreIsNoReasonToRestore(t *testing.T) {
	store := new(memstore.Store)
	store.Fail(context.DeadlineExceeded)
	s := &storeCheck{examination: &examination{config: new(config.Config)}, store: new(notes), key: new(notes)}
	s.checkContents(t.Context(), store)
	if found := s.store.found; !s.store.failed() || strings.Contains(found[0].Remedy, "restore") {
		t.Errorf("got %+v", found)
	}
}
