package pluginhost

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

const (
	maxCompiledBytes = 2 << 30
	maxCompiledAge   = 7 * 24 * time.Hour
)

// compiledCache is where runners keep the machine code of WebAssembly. Whoever writes
// there runs in whoever reads, so a folder is for one module of one tenant, and the
// server reads none of it.
type compiledCache struct {
	root string
	mu   sync.Mutex
}

// dir returns a module's folder, or "" if there can be none.
func (c *compiledCache) dir(tenant tenants.ID, checksum string) string {
	if c.root == "" || !checksumForm.MatchString(checksum) {
		return ""
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	dir, now := filepath.Join(c.root, string(tenant)+"-"+checksum), time.Now()
	if os.MkdirAll(dir, 0o700) != nil || os.Chtimes(dir, now, now) != nil {
		return ""
	}
	return dir
}

// forget removes the folders of the tenants that have been deleted.
func (c *compiledCache) forget(deleted func(tenants.ID) bool) {
	entries, _ := os.ReadDir(c.root)
	for _, entry := range entries {
		if tenant, _, _ := strings.Cut(entry.Name(), "-"); deleted(tenants.ID(tenant)) {
			_ = os.RemoveAll(filepath.Join(c.root, entry.Name()))
		}
	}
}

// prune keeps the folders that were used last: each tenant's first, then each one's second, so
// that none can push out another's. What it cannot remove, it tries again next time.
func (c *compiledCache) prune() {
	c.mu.Lock()
	defer c.mu.Unlock()
	entries, _ := os.ReadDir(c.root)
	var folders []fs.FileInfo
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil {
			folders = append(folders, info)
		}
	}
	slices.SortFunc(folders, func(a, b fs.FileInfo) int { return b.ModTime().Compare(a.ModTime()) })
	held, place := map[string]int{}, map[string]int{}
	for _, folder := range folders {
		tenant, _, _ := strings.Cut(folder.Name(), "-")
		held[tenant]++
		place[folder.Name()] = held[tenant]
	}
	slices.SortStableFunc(folders, func(a, b fs.FileInfo) int { return place[a.Name()] - place[b.Name()] })
	var kept int64
	for _, folder := range folders {
		dir := filepath.Join(c.root, folder.Name())
		if size := sizeOf(dir); kept+size > maxCompiledBytes || time.Since(folder.ModTime()) > maxCompiledAge {
			_ = os.RemoveAll(dir)
		} else {
			kept += size
		}
	}
}

func sizeOf(dir string) (size int64) {
	_ = filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			size += info.Size()
		}
		return nil
	})
	return size
}
