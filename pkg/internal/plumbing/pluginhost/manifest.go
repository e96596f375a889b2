package pluginhost

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// The directory of installed plugins holds, for each, NAME.json and
// NAME/CHECKSUM/, with its files. Renaming NAME.json into place is the one
// step that installs or upgrades.
const manifestSuffix = ".json"

var checksumForm = regexp.MustCompile(`^[0-9a-f]{64}$`)

// Manifest records one installed plugin.
type Manifest struct {
	Name        string                `json:"-"`
	Description *pluginv1.Description `json:"plugin"`
	// Command is the executable, relative to the plugin's files.
	Command string `json:"command"`
	NoTLS   bool   `json:"no_tls,omitempty"`
	// Confine is set if plugin.json asked for confinement. The description can ask too.
	Confine bool `json:"confine,omitempty"`
	// Checksum covers the names and contents of all the files.
	Checksum string `json:"sha256"`
	// Tenants lists the slugs that may use the plugin. Empty means all.
	Tenants []string `json:"tenants,omitempty"`
	// OfferedAt is when Tenants was given.
	OfferedAt   time.Time `json:"offered_at"`
	InstalledAt time.Time `json:"installed_at"`
	// Problem, if set, says why the plugin is not served.
	Problem error `json:"-"`

	bundled bool
	raw     []byte
}

// offers reports whether the manifest lets t use the plugin. A slug can be
// given up and taken by a stranger, so one that was freed since the offer no
// longer names whom the operator meant.
func (m *Manifest) offers(t *extension.Tenant) bool {
	for _, slug := range m.Tenants {
		if slug == t.Slug {
			return t.SlugFreedAt.Before(m.OfferedAt.Truncate(time.Millisecond))
		}
	}
	return len(m.Tenants) == 0
}

func (m *Manifest) files(dir string) string { return filepath.Join(dir, m.Name, m.Checksum) }

func (m *Manifest) same(other *Manifest) bool {
	return m.bundled == other.bundled && bytes.Equal(m.raw, other.raw)
}

// readManifests returns the manifests in dir, by name. One that is malformed
// has a Problem.
func readManifests(dir string) ([]*Manifest, error) {
	entries, err := os.ReadDir(dir)
	if dir == "" || errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var manifests []*Manifest
	for _, entry := range entries {
		name, ok := strings.CutSuffix(entry.Name(), manifestSuffix)
		if !ok || entry.IsDir() || strings.HasPrefix(name, ".") {
			continue
		}
		m := &Manifest{Name: name}
		switch m.raw, err = os.ReadFile(filepath.Join(dir, entry.Name())); {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case errors.Is(err, fs.ErrPermission):
			m.Problem = errors.New("its manifest cannot be read; install it as the user that the server runs as")
		case err != nil:
			return nil, err
		default:
			if err := m.parse(); err != nil {
				m = &Manifest{Name: name, raw: m.raw, Problem: fmt.Errorf("its manifest is invalid: %w", err)}
			}
		}
		manifests = append(manifests, m)
	}
	return manifests, nil
}

func (m *Manifest) parse() error {
	if err := json.Unmarshal(m.raw, m); err != nil {
		return err
	}
	if err := m.Description.Check(); err != nil {
		return err
	}
	switch {
	case m.Description.Name != m.Name:
		return fmt.Errorf("it describes %s", m.Description.Name)
	case !checksumForm.MatchString(m.Checksum):
		return errors.New("sha256 is not a checksum")
	case !filepath.IsLocal(m.Command):
		return errors.New("command is outside the plugin's files")
	}
	return nil
}

func (m *Manifest) write(dir string) error {
	data, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	f, err := os.CreateTemp(dir, ".manifest-")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(append(data, '\n'))
	if err := errors.Join(err, f.Chmod(0o644), f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), filepath.Join(dir, m.Name+manifestSuffix))
}
