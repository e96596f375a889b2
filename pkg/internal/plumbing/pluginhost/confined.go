package pluginhost

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/confine"
)

var nativeConfinable = sync.OnceValue(confine.PluginAvailable)

func (m *Manifest) asksConfinement() bool {
	return m.bundled || m.Confine || m.Description.GetConfine()
}

// Confined reports whether the plugin runs shut in on this machine.
func (m *Manifest) Confined() bool { return m.asksConfinement() && nativeConfinable() == nil }

// surroundings readies the command of a native plugin whose file or folder is own.
func surroundings(confined bool, own string, private []string) func(*exec.Cmd) error {
	return func(cmd *exec.Cmd) error {
		if !confined {
			cmd.Env = append(cmd.Env, certificateVariables()...)
			return nil
		}
		variables, err := copyCertificates(filepath.Join(cmd.Dir, "ca"))
		if err != nil {
			return err
		}
		cmd.Env = append(cmd.Env, variables...)
		return confine.Plugin(cmd, own, private)
	}
}

func (p *plugin) surroundings(executable string) func(*exec.Cmd) error {
	if p.asksConfinement() && !p.Confined() {
		p.log.Warn("plugin runs unconfined", "reason", nativeConfinable())
	}
	own := executable
	if !p.bundled {
		own = p.files(p.host.cfg.Dir)
	}
	return surroundings(p.Confined(), own, p.host.cfg.Private)
}

// identities tells files from those that later take their names. One that is missing is nil.
func identities(paths []string) []os.FileInfo {
	infos := make([]os.FileInfo, len(paths))
	for i, path := range paths {
		infos[i], _ = os.Stat(path)
	}
	return infos
}

// followResolver replaces a confined process once the resolver's files are no
// longer the ones that it was granted, since it could not look names up any more.
func (p *plugin) followResolver(proc *process, granted []os.FileInfo) {
	ticker := time.NewTicker(4 * p.host.cfg.ScanInterval)
	defer ticker.Stop()
	same := func(a, b os.FileInfo) bool { return a == nil && b == nil || os.SameFile(a, b) }
	for {
		select {
		case <-proc.Exited():
			return
		case <-ticker.C:
		}
		if !slices.EqualFunc(granted, identities(p.host.cfg.resolverFiles), same) && p.relieve(proc) {
			p.log.Info("plugin restarts, because the resolver's files were replaced")
			if next, err := p.acquire(p.host.ctx); err == nil {
				next.calls.Done()
			}
			return
		}
	}
}

// relieve takes a sound process out of service, if it is in it. Calls in flight finish.
func (p *plugin) relieve(proc *process) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.current != proc {
		return false
	}
	p.drainLocked()
	return true
}
