package child

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"
)

// command is go-plugin's runner.Runner. The stock one would hand the plugin
// our standard input and leave it running after our death.
type command struct {
	cmd   *exec.Cmd
	noTLS bool
	// The first line of output goes into greeting; go-plugin reads it from handshake.
	greeting  *io.PipeWriter
	handshake *io.PipeReader
	exited    chan struct{}
	stdin     io.Writer

	mu     sync.Mutex
	killed bool
}

func newCommand(spec Spec) *command {
	reader, writer := io.Pipe()
	c := &command{noTLS: spec.NoTLS, greeting: writer, handshake: reader, exited: make(chan struct{})}
	greeted := false
	c.cmd = &exec.Cmd{
		Path: spec.Path,
		Args: []string{spec.Name},
		Stdout: &lineWriter{emit: func(line string) {
			if greeted {
				spec.Output(line)
				return
			}
			greeted = true
			_, _ = io.WriteString(writer, line+"\n")
			_ = writer.Close()
		}},
		Stderr:      &lineWriter{emit: spec.Output},
		SysProcAttr: processAttributes(),
		WaitDelay:   100 * time.Millisecond, // a descendant may hold the pipes open
	}
	return c
}

func (c *command) Start(context.Context) error {
	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when the thread that forked
		// ends, so this thread must last as long as the child.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := c.start()
		started <- err
		if err != nil {
			return
		}
		_ = c.cmd.Wait() // ProcessState has the outcome
		c.kill()         // whatever it started itself
		_ = c.greeting.Close()
		close(c.exited)
	}()
	return <-started
}

func (c *command) start() (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.killed {
		return errors.New("it was stopped before it started")
	}
	// The plugin reads the end of it when we die.
	if c.stdin, err = c.cmd.StdinPipe(); err != nil {
		return err
	}
	return c.cmd.Start()
}

// kill signals at most once, since the id may later belong to another process.
func (c *command) kill() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.killed && c.cmd.Process != nil {
		killGroup(c.cmd.Process)
	}
	c.killed = true
}

// explain puts go-plugin's account of a failed start into one line.
func (c *command) explain(err error) error {
	text, _, _ := strings.Cut(err.Error(), "\n")
	if strings.TrimSpace(text) == "Unrecognized remote plugin message:" {
		return errors.New("it ended without a handshake")
	}
	return fmt.Errorf("%.300s", text)
}

// PluginToHost keeps a plugin from pointing us at anything but itself.
func (c *command) PluginToHost(network, address string) (string, string, error) {
	if network == "unix" && filepath.Dir(address) == c.cmd.Dir {
		return network, address, nil
	}
	if target, err := netip.ParseAddrPort(address); err == nil && network == "tcp" && target.Addr().IsLoopback() && !c.noTLS {
		return network, address, nil
	}
	return "", "", errors.New("it must listen on a socket in PLUGIN_UNIX_SOCKET_DIR, or with TLS on loopback")
}

func (c *command) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

func (c *command) Wait(context.Context) error {
	<-c.exited
	return nil
}

func (c *command) Kill(context.Context) error {
	c.kill()
	return nil
}

func (c *command) ID() string {
	if c.cmd.Process == nil {
		return ""
	}
	return strconv.Itoa(c.cmd.Process.Pid)
}

func (c *command) Name() string                    { return c.cmd.Args[0] }
func (c *command) Stdout() io.ReadCloser           { return c.handshake }
func (c *command) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (c *command) Diagnose(context.Context) string { return "" }
