package plugins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"
	"time"
	_ "time/tzdata" // like the sidecar, a plugin may run where there are no zone files

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

// Serve answers the sidecar that started this program, and returns when it is
// told to stop. It calls setUp once, with the configuration. An error from
// setUp shows in the node's health, and the program is started again later.
func Serve(setUp func(Setup) (Plugin, error)) {
	if os.Getenv(pluginv1.CookieKey) != pluginv1.CookieValue {
		fmt.Fprintln(os.Stderr, "This is a plugin for pum-sidecar, which starts it: name it in a [[plugin]] of the configuration.")
		os.Exit(2)
	}
	go exitWithSidecar()
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion: pluginv1.Version, MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
		},
		Plugins: goplugin.PluginSet{"plugin": &registrar{service: &service{setUp: setUp}}},
		Logger:  hclog.New(&hclog.LoggerOptions{Level: hclog.Error, DisableTime: true}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(options, grpc.UnaryInterceptor(guard))...)
		},
	})
}

// exitWithSidecar watches a pipe that the sidecar holds open and never writes
// to. Unlike a parent-death signal, that works behind a wrapper script too.
func exitWithSidecar() {
	_, _ = io.Copy(io.Discard, os.Stdin)
	os.Exit(1)
}

// guard makes a panic cost one call only. It also ends the context a little
// before the sidecar gives up, so that the plugin can still say what it was waiting for.
func guard(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (response any, err error) {
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/10*9)
		defer cancel()
	}
	defer func() {
		if failure := recover(); failure != nil {
			fmt.Fprintf(os.Stderr, "panic: %v\n%s", failure, debug.Stack())
			err = fmt.Errorf("panic: %v", failure)
		}
	}()
	if response, err = handle(ctx, request); err != nil {
		// As bare text, it cannot be taken for a failure of the connection.
		return nil, errors.New(validUTF8(err.Error()))
	}
	return response, nil
}

// registrar is how go-plugin wants to be handed a service.
type registrar struct {
	goplugin.NetRPCUnsupportedPlugin
	service *service
}

func (r *registrar) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	pluginv1.RegisterPluginServer(server, r.service)
	return nil
}

func (*registrar) GRPCClient(context.Context, *goplugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return nil, errors.ErrUnsupported
}
