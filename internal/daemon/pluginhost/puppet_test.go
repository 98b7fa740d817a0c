package pluginhost

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/pum-sidecar/pum-sidecar/plugins"
	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

// roleVariable makes the test binary play another program.
const roleVariable = "PLUGIN_TEST_ROLE"

func TestMain(m *testing.M) {
	switch role := os.Getenv(roleVariable); role {
	case "":
		os.Exit(m.Run())
	case "puppet":
		plugins.Serve(setUpPuppet)
	case "node":
		config := puppet("orphan")
		config.Command, config.Args = os.Args[1], os.Args[2:]
		New(config, slog.New(slog.NewTextHandler(os.Stdout, nil))).Run(context.Background())
	default:
		version, _ := strconv.Atoi(strings.TrimPrefix(role, "bare-v"))
		goplugin.Serve(&goplugin.ServeConfig{
			HandshakeConfig: goplugin.HandshakeConfig{
				ProtocolVersion: uint(version), MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
			},
			Plugins: goplugin.PluginSet{"plugin": &bare{}}, GRPCServer: goplugin.DefaultGRPCServer, Logger: hclog.NewNullLogger(),
		})
	}
}

// misbehave does what a word in the question says.
func misbehave(ctx context.Context, word string) error {
	switch word {
	case "crash":
		os.Exit(3)
	case "panic":
		panic("out of order")
	case "hang":
		time.Sleep(time.Hour)
	case "wait":
		<-ctx.Done()
		return ctx.Err()
	case "fail":
		return errors.New("the database is away")
	}
	return nil
}

// setUpPuppet makes a plugin on the SDK that says what it is told to.
func setUpPuppet(setup plugins.Setup) (plugins.Plugin, error) {
	var pin, sick, token, changes string
	err := setup.Scan(map[string]*string{"pin": &pin, "sick": &sick, "token": &token, "changes": &changes})
	fmt.Printf("puppet of %s in %v has the pid %d\n", setup.Site, setup.Zone, os.Getpid())
	say := func(what any) { _ = json.NewEncoder(os.Stdout).Encode(what) }
	return plugins.Plugin{
		Check: func(ctx context.Context) error { return misbehave(ctx, sick) },
		Translate: func(ctx context.Context, id string) (string, error) {
			switch id {
			case "environment":
				return "", errors.New(strings.Join(variableNames(), " "))
			case "spawn":
				child := exec.Command("/bin/sleep", "3600")
				err := child.Start()
				return strconv.Itoa(child.Process.Pid), err
			case "flood":
				return strings.Repeat("1", 1<<20), nil
			}
			_, number, _ := strings.Cut(id, "=")
			return number, misbehave(ctx, id)
		},
		Authenticate: func(ctx context.Context, user plugins.User, given string) (plugins.Credential, error) {
			switch {
			case user.Name == "blab":
				fmt.Println("stdout:", given, token)
				fmt.Fprintln(os.Stderr, "stderr:", given, token)
				slog.Info("log", "pin", given, "bytes", []byte(given), "token", token)
				return plugins.Wrong, fmt.Errorf("error: %s %s", given, token)
			case pin == "":
				return plugins.Unknown, misbehave(ctx, user.Name)
			case given == pin:
				return plugins.Right, misbehave(ctx, user.Name)
			}
			return plugins.Wrong, nil
		},
		Admit: func(ctx context.Context, login plugins.Login) error {
			if login.Class == "barred" {
				return plugins.Refusal(fmt.Sprintf("not\n%+v", login))
			}
			return misbehave(ctx, login.Class)
		},
		Review: func(ctx context.Context, call plugins.Call) (plugins.Change, error) {
			order, argument, _ := strings.Cut(changes+call.Caller, " ")
			switch order {
			case "reject":
				cause, _ := strconv.Atoi(argument)
				return plugins.Reject(cause, "no"), nil
			case "absent":
				return plugins.Absent("closed at " + call.Number), nil
			case "forward":
				return plugins.Forward(argument, "night"), nil
			}
			return plugins.Change{}, misbehave(ctx, order)
		},
		Notify: func(ctx context.Context, event plugins.Event) error {
			if event.Call != nil {
				say(fmt.Sprintf("%s %+v", event.Kind, *event.Call))
			} else {
				say(fmt.Sprint(event.Kind, " ", []any{event.User, event.Site, event.Desk, event.Option, event.AtHome, event.MovedTo}))
			}
			return misbehave(ctx, event.User)
		},
	}, err
}

func variableNames() (names []string) {
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		names = append(names, name)
	}
	return names
}

// bare is a plugin without the SDK, which can give answers that the SDK cannot.
type bare struct {
	goplugin.NetRPCUnsupportedPlugin
	pluginv1.UnimplementedPluginServer
}

func (b *bare) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	pluginv1.RegisterPluginServer(server, b)
	return nil
}

func (*bare) GRPCClient(context.Context, *goplugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return nil, errors.ErrUnsupported
}

func (*bare) Configure(context.Context, *pluginv1.ConfigureRequest) (*pluginv1.ConfigureResponse, error) {
	return &pluginv1.ConfigureResponse{Serves: []string{pluginv1.Authenticator, pluginv1.LoginPolicy, pluginv1.CallPolicy}}, nil
}

func (*bare) Check(context.Context, *pluginv1.CheckRequest) (*pluginv1.CheckResponse, error) {
	return &pluginv1.CheckResponse{}, nil
}

func (*bare) Authenticate(context.Context, *pluginv1.AuthenticateRequest) (*pluginv1.AuthenticateResponse, error) {
	return &pluginv1.AuthenticateResponse{}, nil
}

func (*bare) Admit(context.Context, *pluginv1.AdmitRequest) (*pluginv1.AdmitResponse, error) {
	return &pluginv1.AdmitResponse{Decision: 99}, nil
}

func (*bare) Review(context.Context, *pluginv1.ReviewRequest) (*pluginv1.ReviewResponse, error) {
	return &pluginv1.ReviewResponse{Action: "route", Number: "1102"}, nil
}
