package freeswitch

import (
	"context"
	"fmt"
	"strconv"

	"github.com/pum-sidecar/pum-sidecar/connectors"
	"github.com/pum-sidecar/pum-sidecar/connectors/internal/syntax"
)

// CountMessages implements connectors.Switch.
func (l *lamps) CountMessages(ctx context.Context, user string) (int, error) {
	if !syntax.IsNumber(user) {
		return 0, connectors.ErrNoMailbox
	}
	return l.countMessages(ctx, user)
}

// countMessages returns how many new messages wait for a user of the directory, or [connectors.ErrNoMailbox].
func (l *lamps) countMessages(ctx context.Context, id string) (int, error) {
	if l.voicemailProfile == "" || !isName(id) {
		return 0, connectors.ErrNoMailbox
	}
	if l.voicemailProfile == FusionPBXVoicemail {
		return countFusionPBXMessages(ctx, l.lookUps.api, id, l.directory.domain)
	}
	exists, err := l.lookUps.api(ctx, "user_exists id "+id+" "+l.directory.domain)
	if err != nil {
		return 0, err
	}
	if exists != "true" {
		return 0, connectors.ErrNoMailbox
	}
	counts, err := l.lookUps.api(ctx, "vm_boxcount "+l.voicemailProfile+"/"+id+"@"+l.directory.domain+"|new")
	if err != nil {
		return 0, fmt.Errorf("count the messages in the voicemail profile %s: %w", l.voicemailProfile, err)
	}
	return strconv.Atoi(counts)
}
