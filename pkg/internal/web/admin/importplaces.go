package admin

import (
	"context"
	"errors"
	"io"
	"os"
	"sync"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/fair"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	// maxUploads bounds the disk that files of more than maxBody take on a node.
	maxUploads = 16
	// maxLargeImports bounds their memory.
	maxLargeImports = 2
)

var (
	errNoPlace   = errors.New("there is no place for another upload")
	errDisplaced = errors.New("another upload has taken this one's place")
)

// importPlaces takes large files to disk as they arrive, and into memory only
// once they are whole. So a sender who stalls holds nothing that others wait for.
type importPlaces struct {
	dir     string
	running *fair.Gate[tenants.ID]

	mu      sync.Mutex
	uploads map[tenants.ID]*upload
	// writes counts the writes to every upload.
	writes uint64
}

func newImportPlaces(dir string) *importPlaces {
	return &importPlaces{dir: dir, running: fair.New[tenants.ID](fair.Limits{Each: 1, Total: maxLargeImports}), uploads: map[tenants.ID]*upload{}}
}

// upload is one tenant's file on disk.
type upload struct {
	places *importPlaces
	tenant tenants.ID
	file   *os.File
	// lastWrite and whole are guarded by the places' mutex.
	lastWrite uint64
	whole     bool
}

// begin gives a tenant its one place. If all are taken, the upload that has been
// silent for longest loses its own.
func (p *importPlaces) begin(tenant tenants.ID) (*upload, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.uploads[tenant] != nil {
		return nil, errNoPlace
	}
	if len(p.uploads) >= maxUploads {
		var stalled *upload
		for _, u := range p.uploads {
			if !u.whole && (stalled == nil || u.lastWrite < stalled.lastWrite) {
				stalled = u
			}
		}
		if stalled == nil {
			return nil, errNoPlace
		}
		stalled.discard()
	}
	file, err := os.CreateTemp(p.dir, ".upload-*")
	if err != nil { // a node on MySQL and Vault needs no data directory
		if file, err = os.CreateTemp("", "grantkeep-upload-*"); err != nil {
			return nil, err
		}
	}
	// It holds password hashes, and without a name it outlasts no crash. Windows refuses.
	_ = os.Remove(file.Name())
	p.writes++
	p.uploads[tenant] = &upload{places: p, tenant: tenant, file: file, lastWrite: p.writes}
	return p.uploads[tenant], nil
}

// touch records progress, unless the place is lost.
func (u *upload) touch(whole bool) error {
	u.places.mu.Lock()
	defer u.places.mu.Unlock()
	if u.places.uploads[u.tenant] != u {
		return errDisplaced
	}
	u.places.writes++
	u.lastWrite, u.whole = u.places.writes, whole
	return nil
}

func (u *upload) Write(data []byte) (int, error) {
	n, err := u.file.Write(data)
	if lost := u.touch(false); lost != nil {
		return n, lost
	}
	return n, err
}

// load waits for a turn, which leave gives back, and reads the whole file.
func (u *upload) load(ctx context.Context, size int64) (data []byte, leave func(), err error) {
	if err := u.touch(true); err != nil {
		return nil, nil, err
	}
	leave, ok := u.places.running.Enter(ctx, u.tenant)
	if !ok {
		return nil, nil, errNoPlace
	}
	data = make([]byte, size)
	if _, err := io.ReadFull(io.NewSectionReader(u.file, 0, size), data); err != nil {
		leave()
		return nil, nil, err
	}
	return data, leave, nil
}

// end frees the place.
func (u *upload) end() {
	u.places.mu.Lock()
	defer u.places.mu.Unlock()
	u.discard()
}

func (u *upload) discard() {
	if u.places.uploads[u.tenant] == u {
		delete(u.places.uploads, u.tenant)
		_ = u.file.Close()           // nothing in it is to be kept
		_ = os.Remove(u.file.Name()) // but for Windows, it is gone
	}
}
