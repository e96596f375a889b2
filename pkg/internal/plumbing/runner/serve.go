package runner

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime/debug"
	"strings"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// Serve never returns in a process that was started as a runner, and does nothing
// in any other.
func Serve() {
	order := os.Getenv(envOrder)
	if order == "" || os.Getenv(pluginv1.CookieKey) != pluginv1.CookieValue {
		return
	}
	if err := serve(order); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func serve(order string) error {
	s := &server{code: make(chan []byte, 1)}
	if err := json.Unmarshal([]byte(order), &s.order); err != nil {
		return err
	}
	debug.SetMemoryLimit(s.order.Memory() * 3 / 4)
	// Now, since no socket can be opened once the code is looked at.
	socket, err := net.Dial("unix", os.Getenv(pluginv1.EnvHostSocket))
	if err != nil {
		return err
	}
	conn, err := grpc.NewClient("passthrough:///host",
		grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithIdleTimeout(0), grpc.WithDisableServiceConfig(),
		grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return socket, nil }))
	if err != nil {
		return err
	}
	defer conn.Close()
	conn.Connect()
	s.host, s.outbound = pluginv1.NewHostClient(conn), pluginv1.NewOutboundClient(conn)

	go s.listen(bufio.NewReader(os.Stdin))
	stderr := os.Stderr
	defer func() { os.Stderr = stderr }() // go-plugin replaces the variable
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion: pluginv1.Version, MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
		},
		Plugins: goplugin.PluginSet{"plugin": registration{server: s}},
		Logger:  hclog.NewNullLogger(),
		GRPCServer: func(opts []grpc.ServerOption) *grpc.Server {
			const window = pluginv1.MaxMessage
			return grpc.NewServer(append(opts, grpc.MaxRecvMsgSize(window), grpc.NumStreamWorkers(4),
				grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(8*window))...)
		},
	})
	return nil
}

// listen reads standard input, which ends when the server does.
func (s *server) listen(in *bufio.Reader) {
	defer os.Exit(0)
	code := make([]byte, s.order.Size)
	if _, err := io.ReadFull(in, code); err != nil {
		return
	}
	s.code <- code
	for lines := bufio.NewScanner(in); lines.Scan(); {
		handle, reason, _ := strings.Cut(lines.Text(), " ")
		if stop, running := s.stops.Load(handle); running {
			stop.(context.CancelCauseFunc)(errors.New(reason))
		}
	}
}

type registration struct {
	goplugin.NetRPCUnsupportedPlugin
	server *server
}

func (r registration) GRPCServer(_ *goplugin.GRPCBroker, s *grpc.Server) error {
	pluginv1.RegisterPluginServer(s, r.server)
	pluginv1.RegisterTokenHookServer(s, r.server)
	return nil
}

func (registration) GRPCClient(context.Context, *goplugin.GRPCBroker, *grpc.ClientConn) (any, error) {
	return nil, errors.ErrUnsupported
}
