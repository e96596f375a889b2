package pluginhost

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

const (
	// sourceManifest is what an author puts in a plugin that is a folder.
	sourceManifest = "plugin.json"
	probeTimeout   = 30 * time.Second
)

// Offer says who may use a plugin. The zero Offer keeps an earlier version's,
// and otherwise means all tenants.
type Offer struct {
	Tenants []string
	All     bool
}

// Install copies the executable or folder at source into dir, runs it to
// learn what it is, and publishes it in place of any plugin of the same name.
func Install(ctx context.Context, dir, source string, offer Offer, now time.Time) (*Manifest, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	if source, err = filepath.Abs(source); err != nil {
		return nil, err
	}
	if rel, err := filepath.Rel(source, dir); err == nil && filepath.IsLocal(rel) {
		return nil, fmt.Errorf("%s contains the data directory, whose secrets would be copied; keep the plugin in a folder of its own", source)
	}
	// The data directory is private; within it, root can install for the server's user.
	if err := errors.Join(os.MkdirAll(filepath.Dir(dir), 0o700), os.MkdirAll(dir, 0o755)); err != nil {
		return nil, err
	}
	staging, err := os.MkdirTemp(dir, ".install-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(staging)

	m := &Manifest{Tenants: offer.Tenants, OfferedAt: now.UTC(), InstalledAt: now.UTC()}
	if err := m.stage(source, staging); err != nil {
		return nil, err
	}
	if m.Description, err = m.examine(ctx, staging, filepath.Dir(dir)); err != nil {
		return nil, fmt.Errorf("%s does not run as a plugin: %w", source, err)
	}
	m.Name = m.Description.Name

	previous, err := m.checkPlace(dir)
	if err != nil {
		return nil, err
	}
	if !offer.All && len(offer.Tenants) == 0 && previous != nil {
		if previous.Description == nil {
			return nil, fmt.Errorf("who may use %s is unknown, because %w; name its tenants, or offer it to all", m.Name, previous.Problem)
		}
		m.Tenants, m.OfferedAt = previous.Tenants, previous.OfferedAt
	}
	if err := m.publish(dir, staging); err != nil {
		return nil, err
	}
	m.prune(dir, previous)
	return m, nil
}

func (m *Manifest) stage(source, staging string) error {
	info, err := os.Stat(source)
	if err != nil {
		return err
	}
	if info.IsDir() {
		if err = m.readSourceManifest(source); err == nil {
			err = copyTree(source, staging)
		}
	} else {
		m.Command = filepath.Base(source)
		err = copyFile(source, filepath.Join(staging, m.Command))
	}
	if err != nil {
		return err
	}
	if err := errors.Join(os.Chmod(staging, 0o755), os.Chmod(filepath.Join(staging, m.Command), 0o755)); err != nil {
		return err
	}
	m.Checksum, err = checksum(staging)
	return err
}

func (m *Manifest) readSourceManifest(source string) error {
	path := filepath.Join(source, sourceManifest)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("the folder %s has no %s; add one, or name the plugin's executable", source, sourceManifest)
	}
	if err != nil {
		return err
	}
	declared := struct {
		Command string `json:"command"`
		TLS     bool   `json:"tls"`
		Confine bool   `json:"confine"`
	}{TLS: true}
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	if err := d.Decode(&declared); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if !filepath.IsLocal(declared.Command) {
		return fmt.Errorf("%s: command must name a file in the folder", path)
	}
	m.Command, m.NoTLS, m.Confine = declared.Command, !declared.TLS, declared.Confine
	return nil
}

// examine asks a plugin what it is. Only its answer may say that it wants to be
// confined, so it is first run confined, and then free unless it has asked.
func (m *Manifest) examine(ctx context.Context, files, dataDir string) (*pluginv1.Description, error) {
	var confinedErr error
	if nativeConfinable() == nil {
		d, err := probe(ctx, m, files, surroundings(true, files, []string{dataDir}))
		if m.Confine || d.GetConfine() {
			return d, err
		}
		confinedErr = cmp.Or(err, errors.New("it did not ask when it ran confined"))
	}
	d, err := probe(ctx, m, files, surroundings(false, files, nil))
	if d.GetConfine() && confinedErr != nil {
		return nil, fmt.Errorf("it asks to be confined, but does not work so: %w", confinedErr)
	}
	return d, err
}

func probe(ctx context.Context, m *Manifest, files string, prepare func(*exec.Cmd) error) (*pluginv1.Description, error) {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	var (
		mu     sync.Mutex
		output strings.Builder
	)
	process, err := child.Start(ctx, child.Spec{
		Path: filepath.Join(files, m.Command), Name: m.Command, NoTLS: m.NoTLS, Prepare: prepare,
		Host: pluginv1.UnimplementedHostServer{},
		Output: func(line string) {
			mu.Lock()
			defer mu.Unlock()
			if output.Len() < 4<<10 {
				output.WriteString("\n  " + line)
			}
		},
	})
	if err != nil {
		mu.Lock()
		defer mu.Unlock()
		return nil, fmt.Errorf("%w%s", err, output.String())
	}
	process.Stop()
	if sum, err := checksum(files); err != nil || sum != m.Checksum {
		return nil, errors.New("it changes its own files; have it write under TMPDIR")
	}
	return process.Description, nil
}

// checkPlace refuses a plugin that claims what is another's, and returns the
// version that it replaces, if any.
func (m *Manifest) checkPlace(dir string) (previous *Manifest, err error) {
	others, err := List(dir)
	if err != nil {
		return nil, err
	}
	taken := claims{}
	for _, other := range others {
		if other.Name == m.Name && !other.bundled {
			previous = other
		} else if other.Problem == nil {
			taken.add(other)
		}
	}
	return previous, taken.conflict(m)
}

func (m *Manifest) publish(dir, staging string) error {
	files := m.files(dir)
	if sum, err := checksum(files); err != nil || sum != m.Checksum {
		if err := errors.Join(os.RemoveAll(files), os.MkdirAll(filepath.Dir(files), 0o755)); err != nil {
			return err
		}
		if err := os.Rename(staging, files); err != nil {
			return err
		}
	} else if err := copyModes(staging, files); err != nil {
		return err
	}
	return m.write(dir)
}

// prune removes old versions. The previous one stays, since a server may not
// have seen the new manifest yet.
func (m *Manifest) prune(dir string, previous *Manifest) {
	versions, _ := os.ReadDir(filepath.Join(dir, m.Name))
	for _, v := range versions {
		if v.Name() != m.Checksum && previous != nil && v.Name() != previous.Checksum {
			_ = os.RemoveAll(filepath.Join(dir, m.Name, v.Name()))
		}
	}
}

// List returns the bundled plugins and those in dir, as a starting server
// would find them.
func List(dir string) ([]*Manifest, error) {
	bundled, err := describeBundled(Bundled())
	if err != nil {
		return nil, err
	}
	installed, err := readManifests(dir)
	if err != nil {
		return nil, err
	}
	all := slices.Concat(bundled, installed)
	settle(all, nil)
	return all, nil
}

// Bundled reports whether the plugin is part of the server's executable.
func (m *Manifest) Bundled() bool { return m.bundled }

// Remove uninstalls a plugin.
func Remove(dir, name string) error {
	all, err := List(dir)
	if err != nil {
		return err
	}
	err = fmt.Errorf("no plugin named %q is installed in %s", name, dir)
	for _, m := range all {
		switch {
		case m.Name != name:
		case m.bundled:
			err = fmt.Errorf("%s is bundled and cannot be removed; it runs only for tenants that enable it", name)
		default:
			if err := os.Remove(filepath.Join(dir, name+manifestSuffix)); err != nil {
				return err
			}
			return os.RemoveAll(filepath.Join(dir, name))
		}
	}
	return err
}
