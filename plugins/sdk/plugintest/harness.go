// Package plugintest runs a plugin in a unit test. Calls cross a real gRPC
// connection and are held to the protocol's rules and limits; the host
// services are kept in memory. The server's clamping of scope, lifetime and
// reserved claims is not applied, so a test sees what the plugin decided.
//
// Of Grantkeep it imports only the SDK and the protocol.
package plugintest

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/test/bufconn"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

// What a request has if it names no tenant or client.
const (
	Issuer   = "https://auth.example.com/t/test"
	ClientID = "test-client"
)

// Harness stands in for the server. Its outbound policy permits loopback, so
// that a plugin can reach an httptest.Server. It is safe for concurrent use.
type Harness struct {
	server      *grpc.Server
	conn        *grpc.ClientConn
	plugin      pluginv1.PluginClient
	description *pluginv1.Description
	host        *memoryHost

	mu       sync.Mutex
	settings []byte
}

// New starts p, and stops it when the test ends.
func New(t testing.TB, p sdk.Plugin) *Harness {
	t.Helper()
	h, err := Start(p)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(h.Close)
	return h
}

// Start is New for use outside a test. The caller closes the harness.
func Start(p sdk.Plugin) (*Harness, error) {
	listener := bufconn.Listen(pluginv1.MaxMessage)
	conn, err := grpc.NewClient("passthrough:///plugin",
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(pluginv1.MaxMessage)),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) { return listener.DialContext(ctx) }))
	if err != nil {
		return nil, err
	}
	h := &Harness{
		server: grpc.NewServer(grpc.MaxRecvMsgSize(pluginv1.MaxMessage)),
		conn:   conn, plugin: pluginv1.NewPluginClient(conn), host: newMemoryHost(),
	}
	if err := h.serve(p, listener); err != nil {
		h.Close()
		return nil, err
	}
	return h, nil
}

func (h *Harness) serve(p sdk.Plugin, listener net.Listener) error {
	loopback := outbound.Policy{Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}}
	service, err := sdk.NewServer(p, pluginv1.NewHostClient(h.conn), loopback)
	if err != nil {
		return err
	}
	pluginv1.RegisterPluginServer(h.server, service)
	pluginv1.RegisterTokenHookServer(h.server, service.(pluginv1.TokenHookServer))
	pluginv1.RegisterHostServer(h.server, h.host)
	go func() { _ = h.server.Serve(listener) }()
	if h.description, err = h.plugin.Describe(context.Background(), &pluginv1.Empty{}); err != nil {
		return err
	}
	h.settings, err = h.description.EncodeSettings(nil)
	return err
}

// Close stops the plugin.
func (h *Harness) Close() {
	_ = h.conn.Close()
	h.server.Stop()
}

// Configure saves settings as a tenant does, in place of any others. It
// returns an *sdk.SettingError if they are refused.
func (h *Harness) Configure(settings map[string]any) error {
	var values map[string]any
	if settings != nil {
		data, err := json.Marshal(settings)
		if err != nil {
			return err
		}
		if values, err = pluginv1.DecodeObject(data, pluginv1.MaxSettings); err != nil {
			return fmt.Errorf("the configuration %w", err)
		}
	}
	if verdict := h.description.CheckSettings(values, true); verdict != nil {
		return &sdk.SettingError{Setting: verdict.Setting, Problem: verdict.Problem}
	}
	encoded, err := h.description.EncodeSettings(values)
	if err != nil {
		return err
	}
	ctx, call, end := h.begin(sdk.Call{Settings: encoded})
	defer end()
	verdict, err := h.plugin.Validate(ctx, call)
	if err != nil {
		return failure(err)
	}
	if verdict.Problem != "" {
		return &sdk.SettingError{Setting: verdict.Setting, Problem: verdict.Problem}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.settings = encoded
	return nil
}
