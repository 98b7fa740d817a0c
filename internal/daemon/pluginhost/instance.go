package pluginhost

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

const (
	maxAnswer = 64 << 10
	stopGrace = 2 * time.Second
	// minStalls calls in a row must go unanswered before a plugin counts as hung.
	minStalls = 3
)

// instance is one run of a plugin, from its handshake to its end.
type instance struct {
	pluginv1.PluginClient
	*censor
	process *process
	client  *goplugin.Client
	// The process's own standard error, and the two streams that the library sends over gRPC.
	rawStderr, stdout, stderr *output

	mu     sync.Mutex
	stalls map[string]stall // by service, since one can hang while the others answer
	killed error            // why, if the host did it
}

type stall struct {
	since time.Time
	calls int
}

// launch starts a plugin and configures it. After an error no process is left.
func launch(ctx context.Context, config Config, limit time.Duration, log *slog.Logger) (*instance, error) {
	if err := verifyChecksum(config.Command, config.SHA256); err != nil {
		return nil, err
	}
	in := &instance{censor: newCensor(config.Secrets), stalls: map[string]stall{}}
	in.rawStderr, in.stdout, in.stderr = newOutput(log, in.censor), newOutput(log, in.censor), newOutput(log, in.censor)
	in.process = newProcess(config, in.rawStderr)
	in.client = goplugin.NewClient(in.clientConfig(2 * limit))

	// Not every step of the library's handshake has a deadline, but all end with the process.
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	disarm := context.AfterFunc(ctx, in.process.kill)
	err := in.connect(config)
	if !disarm() {
		err = fmt.Errorf("it was not ready within %v", limit)
	}
	if err != nil {
		in.stop()
		if state := in.process.cmd.ProcessState; state != nil && state.ExitCode() > 0 {
			return nil, fmt.Errorf("it ended with %v before it was ready", state)
		}
		return nil, errors.New(in.clean(err.Error()))
	}
	return in, nil
}

func (in *instance) clientConfig(startTimeout time.Duration) *goplugin.ClientConfig {
	return &goplugin.ClientConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion: pluginv1.Version, MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
		},
		Plugins:          goplugin.PluginSet{},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		AutoMTLS:         true,
		SkipHostEnv:      true,
		StartTimeout:     startTimeout,
		Logger:           hclog.NewNullLogger(),
		SyncStdout:       in.stdout,
		SyncStderr:       in.stderr,
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxAnswer)), grpc.WithMaxHeaderListSize(maxAnswer),
		},
		RunnerFunc: func(_ hclog.Logger, handshake *exec.Cmd, socketDir string) (runner.Runner, error) {
			in.process.cmd.Env = append(in.process.cmd.Env, handshake.Env...)
			in.process.socketDir = socketDir
			return in.process, nil
		},
	}
}

func (in *instance) connect(config Config) error {
	protocol, err := in.client.Client()
	if err != nil {
		return explainHandshake(err)
	}
	in.PluginClient = pluginv1.NewPluginClient(protocol.(*goplugin.GRPCClient).Conn) // no other protocol is allowed
	settings := map[string]string{}
	maps.Copy(settings, config.Settings)
	maps.Copy(settings, config.Secrets)
	offer, err := in.Configure(in.process.ctx, &pluginv1.ConfigureRequest{Site: config.Site, TimeZone: config.TimeZone, Settings: settings})
	if err != nil {
		return errors.New(status.Convert(err).Message())
	}
	for _, service := range config.Serves {
		if !slices.Contains(offer.GetServes(), service) {
			return fmt.Errorf("it does not serve %q, only %q", service, slices.Sorted(slices.Values(offer.GetServes())))
		}
	}
	return nil
}

// explainHandshake rewords the library's two commonest errors, which have no types.
func explainHandshake(err error) error {
	if _, versions, ok := strings.Cut(err.Error(), "Plugin version: "); ok && strings.HasPrefix(err.Error(), "incompatible API") {
		version, _, _ := strings.Cut(versions, ",")
		return fmt.Errorf("it speaks version %s of the plugin protocol, and this sidecar version %d", version, pluginv1.Version)
	}
	if said, ok := strings.CutPrefix(err.Error(), "Unrecognized remote plugin message: "); ok {
		line, _, _ := strings.Cut(said, "\n")
		return fmt.Errorf("it is no plugin, or prints before it serves: its first line is %q", line)
	}
	return err
}

// stop asks the plugin to end, and kills it if it does not.
func (in *instance) stop() {
	defer time.AfterFunc(stopGrace, in.process.kill).Stop() // the library would wait for ever for a frozen one
	in.client.Kill()
	in.process.kill()
	for _, output := range []*output{in.rawStderr, in.stdout, in.stderr} {
		output.flush()
	}
}

// answered notes whether a call got any answer in time, and kills a plugin that has stopped answering.
func (in *instance) answered(service string, inTime bool, patience time.Duration) {
	in.mu.Lock()
	defer in.mu.Unlock()
	if inTime {
		delete(in.stalls, service)
		return
	}
	s := in.stalls[service]
	if s.calls++; s.calls == 1 {
		s.since = time.Now()
	}
	// A burst of calls that meet one slow moment is no reason.
	if in.stalls[service] = s; s.calls >= minStalls && time.Since(s.since) >= patience {
		in.killed = fmt.Errorf("it hung (%s), and was killed", service)
		in.process.kill()
	}
}

// fate says why a process has ended.
func (in *instance) fate() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.killed != nil {
		return in.killed
	}
	return fmt.Errorf("it ended with %v", in.process.cmd.ProcessState)
}
