package pluginv1_test

import (
	"context"
	"fmt"
	"log"
	"net"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/pum-sidecar/pum-sidecar/plugins/pluginv1"
)

// badges is a directory that does without the SDK.
type badges struct {
	pluginv1.UnimplementedPluginServer
	numbers map[string]string
}

func (b *badges) Configure(_ context.Context, r *pluginv1.ConfigureRequest) (*pluginv1.ConfigureResponse, error) {
	b.numbers = r.GetSettings()
	return &pluginv1.ConfigureResponse{Serves: []string{pluginv1.Directory}}, nil
}

func (*badges) Check(context.Context, *pluginv1.CheckRequest) (*pluginv1.CheckResponse, error) {
	return &pluginv1.CheckResponse{}, nil
}

func (b *badges) Translate(_ context.Context, r *pluginv1.TranslateRequest) (*pluginv1.TranslateResponse, error) {
	return &pluginv1.TranslateResponse{Number: b.numbers[r.GetAlternativeId()]}, nil
}

// The sidecar configures a plugin, and then asks what it has offered. Here they
// talk in memory, where a real pair has a Unix socket and mutual TLS.
func Example() {
	listener, server := bufconn.Listen(1<<16), grpc.NewServer()
	pluginv1.RegisterPluginServer(server, &badges{})
	go func() { _ = server.Serve(listener) }() // until Stop
	defer server.Stop()

	conn, err := grpc.NewClient("passthrough:plugin", grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))
	if err != nil {
		log.Print(err)
		return
	}
	defer conn.Close()
	ctx, plugin := context.Background(), pluginv1.NewPluginClient(conn)

	offer, err := plugin.Configure(ctx, &pluginv1.ConfigureRequest{Site: "berlin", Settings: map[string]string{"880042": "1001"}})
	fmt.Println(offer.GetServes(), err)
	answer, err := plugin.Translate(ctx, &pluginv1.TranslateRequest{AlternativeId: "880042"})
	fmt.Println(answer.GetNumber(), err)
	// Output:
	// [directory] <nil>
	// 1001 <nil>
}
