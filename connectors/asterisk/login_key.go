package asterisk

import (
	"context"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// deskDevice, with a desk's number, is in use while somebody is logged in there. Asterisk keeps it in AstDB.
const deskDevice = "Custom:pum-desk-"

var _ connectors.LoginKeys = lamps{}

// needLoginKeys raises no warning of its own.
var needLoginKeys = need{modules: controlModules + " func_devstate"}

// keyHint is the line of pum-features that a log-in key watches, given what all such keys start with.
func keyHint(start string) string {
	return fmt.Sprintf("exten => _%s.,hint,%s${EXTEN:%d}\n", start, deskDevice, len(start))
}

// ShowLoginKey implements [connectors.LoginKeys].
func (l lamps) ShowLoginKey(ctx context.Context, desk, _ string, lit bool) error {
	if able, err := l.can(needLoginKeys); !able || !syntax.IsNumber(desk) {
		return err
	}
	device, state := deskDevice+desk, notInUse
	if lit {
		state = inUse
	}
	// After a change, a write is needed anyway. Otherwise a read spares AstDB, which calls read too.
	if last, wrote := l.states.Swap(device, state); !wrote || last == state {
		found, err := l.glancer.glance(ctx, "DEVICE_STATE("+device+")")
		if err != nil || isLit(found[0]) == lit {
			return err
		}
	}
	return l.setState(ctx, device, state)
}
