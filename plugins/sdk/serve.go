//go:build !wasip1

package sdk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

// Serve runs the plugin for the server that started this process, and exits
// when the server does. Call it from main. It never returns.
func Serve(p Plugin) {
	stderr := os.Stderr // go-plugin replaces the variable
	if err := serve(p); err != nil {
		fmt.Fprintln(stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(p Plugin) error {
	if os.Getenv(pluginv1.CookieKey) != pluginv1.CookieValue {
		return fmt.Errorf("this is the Grantkeep plugin %q; install it with: grantkeep plugin install %s", p.Describe().Name, os.Args[0])
	}
	policy, err := parsePolicy(os.Getenv(pluginv1.EnvOutboundAllow))
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient("passthrough:///host",
		grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", os.Getenv(pluginv1.EnvHostSocket))
		}))
	if err != nil {
		return err
	}
	defer conn.Close()
	service, err := NewServer(p, pluginv1.NewHostClient(conn), policy)
	if err != nil {
		return err
	}

	// The server holds standard input open for as long as it lives.
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin)
		os.Exit(0)
	}()
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion: pluginv1.Version, MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
		},
		Plugins:    goplugin.PluginSet{"plugin": &registration{service: service}},
		GRPCServer: newGRPCServer,
		Logger:     hclog.New(&hclog.LoggerOptions{Level: hclog.Error}),
	})
	return nil
}

func parsePolicy(list string) (outbound.Policy, error) {
	var policy outbound.Policy
	for item := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		prefix, err := netip.ParsePrefix(item)
		if err != nil {
			return policy, fmt.Errorf("%s: %w", pluginv1.EnvOutboundAllow, err)
		}
		policy.Allow = append(policy.Allow, prefix)
	}
	return policy, nil
}

func newGRPCServer(opts []grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append(opts,
		grpc.MaxRecvMsgSize(pluginv1.MaxMessage),
		// Fixed windows spare each call the pings that measure bandwidth, and
		// standing workers spare it the growing of a new stack.
		grpc.StaticStreamWindowSize(pluginv1.MaxMessage),
		grpc.StaticConnWindowSize(8*pluginv1.MaxMessage),
		grpc.NumStreamWorkers(uint32(16*runtime.GOMAXPROCS(0))),
	)...)
}

type registration struct {
	goplugin.NetRPCUnsupportedPlugin
	service pluginv1.PluginServer
}

func (r *registration) GRPCServer(_ *goplugin.GRPCBroker, s *grpc.Server) error {
	pluginv1.RegisterPluginServer(s, r.service)
	pluginv1.RegisterTokenHookServer(s, r.service.(pluginv1.TokenHookServer))
	return nil
}

func (*registration) GRPCClient(context.Context, *goplugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return nil, errors.ErrUnsupported
}
