package freeswitch

import (
	"context"
	"fmt"

	"github.com/pum-sidecar/pum-sidecar/connectors/freeswitch/internal/esl"
)

// Console runs FreeSWITCH's API commands, as fs_cli does.
type Console struct{ conn *esl.Conn }

// OpenConsole connects to the event socket. Of config, only the address and the password count.
func OpenConsole(ctx context.Context, config Config) (*Console, error) {
	conn, err := esl.Dial(ctx, config.withDefaults().Address, config.Password, func(esl.Event) {})
	if err != nil {
		return nil, err
	}
	return &Console{conn}, nil
}

// Run returns what a command prints. An answer that starts with -ERR is an error.
func (c *Console) Run(ctx context.Context, command string) (string, error) {
	output, err := c.conn.API(ctx, command)
	if err != nil {
		return "", fmt.Errorf("%s: %w", command, err)
	}
	return output, nil
}

// Close ends the connection.
func (c *Console) Close() { c.conn.Close() }
