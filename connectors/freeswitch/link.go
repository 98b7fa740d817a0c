package freeswitch

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
)

// linkIdleLimit is longer than the time between two comparisons of a table.
const linkIdleLimit = 2 * time.Minute

// An apiFunc runs one of FreeSWITCH's API commands.
type apiFunc func(ctx context.Context, command string) (string, error)

// A link is a connection that is made when it is needed, and closed when it has been idle. FreeSWITCH does one thing
// at a time on each, so what may be slow gets a link of its own, whose failure ends nothing else.
type link struct {
	address, password string

	dialling chan struct{} // guards the rest
	conn     *esl.Conn
	idle     *time.Timer
}

func newLink(config Config) *link {
	return &link{address: config.Address, password: config.Password, dialling: make(chan struct{}, 1)}
}

func (l *link) api(ctx context.Context, command string) (string, error) {
	conn, err := l.open(ctx)
	if err != nil {
		return "", err
	}
	return conn.API(ctx, command)
}

// deleteKey removes REALM/KEY from mod_hash. It is no error if another node has done so.
func (l *link) deleteKey(ctx context.Context, place string) error {
	_, err := l.api(ctx, "hash delete/"+place)
	if errors.Is(err, errNoKey) {
		return nil
	}
	return err
}

func (l *link) open(ctx context.Context) (*esl.Conn, error) {
	select {
	case l.dialling <- struct{}{}:
		defer func() { <-l.dialling }()
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
	if l.conn != nil && l.conn.Err() == nil && l.idle.Reset(linkIdleLimit) {
		return l.conn, nil
	}
	conn, err := esl.Dial(ctx, l.address, l.password, func(esl.Event) {})
	if err != nil {
		return nil, err
	}
	l.conn, l.idle = conn, time.AfterFunc(linkIdleLimit, conn.Close)
	return conn, nil
}

func (l *link) close() {
	l.dialling <- struct{}{}
	defer func() { <-l.dialling }()
	if l.conn != nil {
		l.idle.Stop()
		l.conn.Close()
	}
}

// The API commands that the nodes and the dialplans use. Without arguments, none of them does anything.
var (
	hookCommands = []string{
		"create_uuid", "hash", "md5", "msleep", "sched_api", "sofia", "url_decode", "uuid_getvar", "uuid_setvar",
	}
	tableCommands = []string{
		"acl", "cond", "echo", "eval", "expand", "hash", "hash_dump", "regex", "sofia", "sofia_contact", "strepoch",
		"url_decode", "user_data", "user_exists",
	}
)

var errNoCommand = errors.New("load its module, and let any interface-allowlist in switch.conf.xml name it")

// requireCommands tries each command, since a module that is loaded may still be kept from offering it.
func requireCommands(ctx context.Context, api apiFunc, commands []string) error {
	for _, command := range commands {
		_, err := api(ctx, command)
		refusal, refused := errors.AsType[esl.Refusal](err)
		switch {
		case refused && strings.HasSuffix(string(refusal), "Command not found!"):
			return fmt.Errorf("FreeSWITCH lacks the command %s: %w", command, errNoCommand)
		case err != nil && !refused:
			return err
		}
	}
	return nil
}
