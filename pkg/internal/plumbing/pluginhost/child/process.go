// Package child starts one plugin process through hashicorp/go-plugin, in a
// clean environment, and makes sure that it does not outlive the server.
//
// Of Grantkeep it imports only the plugin protocol.
package child

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"

	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

const maxHeaders = 64 << 10

// Spec says what to run.
type Spec struct {
	Path string
	// Name is what process listings show.
	Name string
	// Env is added to the protocol's own variables. Nothing is inherited.
	Env []string
	// NoTLS relies on the private socket directory in place of mutual TLS.
	NoTLS bool
	// Host serves the plugin's calls back.
	Host     pluginv1.HostServer
	Outbound pluginv1.OutboundServer
	// HostStreams bounds its calls back that are under way. Default 1024.
	HostStreams uint32
	// Undescribed leaves the first call, which is Describe, to the caller.
	Undescribed bool
	// Prepare, if set, may change the command once it has its directory and environment.
	Prepare func(*exec.Cmd) error
	// Output receives each line that the process writes.
	Output func(line string)
}

// Client reaches the services that a plugin may have.
type Client struct {
	pluginv1.PluginClient
	pluginv1.TokenHookClient
}

// Process is a plugin that has shaken hands and described itself.
type Process struct {
	Plugin      Client
	Description *pluginv1.Description

	spec     Spec
	dir      string
	command  *command
	client   *goplugin.Client
	host     *grpc.Server
	stopOnce sync.Once
}

// Start runs a plugin. ctx bounds the start, not the life of the process.
func Start(ctx context.Context, spec Spec) (*Process, error) {
	p := &Process{spec: spec, command: newCommand(spec)}
	p.client = goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig: goplugin.HandshakeConfig{
			ProtocolVersion: pluginv1.Version, MagicCookieKey: pluginv1.CookieKey, MagicCookieValue: pluginv1.CookieValue,
		},
		Plugins:          goplugin.PluginSet{},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		AutoMTLS:         !spec.NoTLS,
		SkipHostEnv:      true,
		RunnerFunc:       p.prepare,
		Logger:           hclog.NewNullLogger(),
		SyncStdout:       &lineWriter{emit: spec.Output},
		SyncStderr:       &lineWriter{emit: spec.Output},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(pluginv1.MaxMessage), grpc.MaxCallSendMsgSize(pluginv1.MaxMessage)),
			grpc.WithMaxHeaderListSize(maxHeaders),
			// Fixed windows spare each call the pings that measure bandwidth.
			grpc.WithStaticStreamWindowSize(pluginv1.MaxMessage),
			grpc.WithStaticConnWindowSize(8 * pluginv1.MaxMessage),
		},
	})

	// go-plugin takes no context, but gives up once the process is dead.
	disarm := context.AfterFunc(ctx, p.command.kill)
	err := p.connect(ctx)
	if !disarm() {
		err = fmt.Errorf("it did not start in time: %w", ctx.Err())
	}
	if err != nil {
		p.Stop()
		return nil, err
	}
	return p, nil
}

// prepare is called with a new directory that only our user can enter, and
// with go-plugin's variables in template.
func (p *Process) prepare(_ hclog.Logger, template *exec.Cmd, dir string) (runner.Runner, error) {
	p.dir = dir
	socket := filepath.Join(dir, "host")
	listener, err := net.Listen("unix", socket)
	if err != nil {
		return nil, err
	}
	p.host = grpc.NewServer(grpc.MaxRecvMsgSize(pluginv1.MaxMessage), grpc.MaxHeaderListSize(maxHeaders), grpc.MaxConcurrentStreams(cmp.Or(p.spec.HostStreams, 1024)))
	pluginv1.RegisterHostServer(p.host, p.spec.Host)
	pluginv1.RegisterOutboundServer(p.host, p.spec.Outbound)
	go func() { _ = p.host.Serve(listener) }()

	p.command.cmd.Dir = dir
	p.command.cmd.Env = slices.Concat(template.Env, p.spec.Env, []string{
		"PATH=/usr/local/bin:/usr/bin:/bin",
		"TMPDIR=" + dir,
		"PYTHONDONTWRITEBYTECODE=1", // a cache beside the source would change its checksum
		pluginv1.EnvHostSocket + "=" + socket,
	})
	if p.spec.Prepare != nil {
		err = p.spec.Prepare(p.command.cmd)
	}
	return p.command, err
}

func (p *Process) connect(ctx context.Context) (err error) {
	// go-plugin panics on a handshake with a certificate that it did not ask for.
	defer func() {
		if recover() != nil {
			err = errors.New("its handshake is malformed")
		}
	}()
	protocol, err := p.client.Client()
	if err != nil {
		return p.command.explain(err)
	}
	conn := protocol.(*goplugin.GRPCClient).Conn
	if p.Plugin = (Client{pluginv1.NewPluginClient(conn), pluginv1.NewTokenHookClient(conn)}); p.spec.Undescribed {
		return nil
	}
	if p.Description, err = p.Plugin.Describe(ctx, &pluginv1.Empty{}); err != nil {
		return p.command.explain(err)
	}
	return p.Description.Check()
}

// ID is the process's id.
func (p *Process) ID() int { return p.command.cmd.Process.Pid }

// Send writes to the process's standard input. It waits for the process to read, or to end.
func (p *Process) Send(data []byte) { _, _ = p.command.stdin.Write(data) }

// Exited is closed when the process has ended.
func (p *Process) Exited() <-chan struct{} { return p.command.exited }

// ExitStatus says how the process ended. Call it after Exited is closed.
func (p *Process) ExitStatus() string { return p.command.cmd.ProcessState.String() }

// Stop kills the process, frozen or not, and frees what it held.
func (p *Process) Stop() {
	p.stopOnce.Do(func() {
		p.command.kill() // first, because go-plugin's polite request has no deadline
		p.client.Kill()
		if p.host != nil {
			p.host.Stop()
		}
		if p.dir != "" {
			_ = os.RemoveAll(p.dir)
		}
	})
}
