// Package ownplugin keeps what belongs to the plugins that tenants upload: their code
// and its versions, their log and their store. pluginhost runs them.
//
// It imports directory, throttle, store and plumbing.
package ownplugin

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

const (
	maxPlugins = 10
	maxSource  = 512 << 10
	maxModule  = 16 << 20
	// maxManifest bounds what every node caches of a plugin.
	maxManifest = 64 << 10
)

// Refusal turns an upload or a test away, for a reason other than a fault in the code.
type Refusal struct {
	Status  int
	Problem string
}

func (r *Refusal) Error() string { return r.Problem }

func refuse(status int, format string, args ...any) error {
	return &Refusal{status, fmt.Sprintf(format, args...)}
}

// SizeLimit returns the most bytes that code in a language may have, and the refusal of more.
func SizeLimit(language string) (int, error) {
	if language == engine.Wasm {
		return maxModule, refuse(http.StatusRequestEntityTooLarge, "the module is larger than %d MiB", maxModule>>20)
	}
	return maxSource, refuse(http.StatusRequestEntityTooLarge, "the source is larger than %d KiB", maxSource>>10)
}

// Checksum returns the SHA-256 of code, in hex.
func Checksum(code []byte) string {
	sum := sha256.Sum256(code)
	return hex.EncodeToString(sum[:])
}

// Read returns the whole code of a plugin's version.
func Read(ctx context.Context, data *store.Tenant, id, checksum string) ([]byte, error) {
	var code bytes.Buffer
	if err := data.OwnPlugins().CopyCode(ctx, &code, id, checksum); err != nil {
		return nil, err
	}
	if Checksum(code.Bytes()) != checksum {
		return nil, errors.New("a plugin's stored code is damaged, or was deleted while it was read")
	}
	return code.Bytes(), nil
}

// Intake decides what code a tenant may store or try.
type Intake struct {
	Host     *pluginhost.Host
	Throttle *throttle.Throttle
}

// Open refuses a tenant whose code may not run here, and a name that no plugin can have.
func (in Intake) Open(t *directory.Tenant, name string) error {
	if why := in.Host.OwnRefusal(t.Extension); why != "" {
		return refuse(http.StatusForbidden, "%s", why)
	}
	if err := pluginv1.CheckName(name); err != nil {
		return refuse(http.StatusUnprocessableEntity, "%v", err)
	}
	return nil
}

var (
	uploadRate = throttle.Limit{Key: store.NewKey("plugin-upload"), Burst: 60, Every: 5 * time.Second}
	testRate   = throttle.Limit{Key: store.NewKey("plugin-test"), Burst: 60, Every: 2 * time.Second}
	// moduleRate applies beside those: a module takes seconds to compile.
	moduleRate = throttle.Limit{Key: store.NewKey("plugin-module"), Burst: 30, Every: 30 * time.Second}
)

// admit checks what can be checked without a runner, and counts the use of one.
func (in Intake) admit(ctx context.Context, t *directory.Tenant, code pluginhost.Code, what string, limits ...throttle.Limit) error {
	switch most, tooLarge := SizeLimit(code.Language); {
	case len(code.Bytes) > most:
		return tooLarge
	case len(code.Bytes) == 0:
		return refuse(http.StatusUnprocessableEntity, "the code is empty")
	case code.Language == engine.Wasm:
		limits = append(limits, moduleRate)
	case !utf8.Valid(code.Bytes):
		line := slices.IndexFunc(bytes.Split(code.Bytes, []byte("\n")), func(line []byte) bool { return !utf8.Valid(line) })
		return refuse(http.StatusUnprocessableEntity, "line %d of the source is not UTF-8; save it as UTF-8, or send a module as application/wasm", line+1)
	}
	err := in.Throttle.Spend(ctx, t.Data, limits...)
	if e, ok := errors.AsType[*oautherr.Error](err); ok && throttle.Refused(err) {
		e.Description = "too many " + what + " of plugins; wait before you try again"
	}
	return err
}

// AdmitTest counts a test run of code against the tenant's rate.
func (in Intake) AdmitTest(ctx context.Context, t *directory.Tenant, code pluginhost.Code) error {
	return in.admit(ctx, t, code, "test runs", testRate)
}

// Upload is code that is to become a plugin's next version.
type Upload struct {
	Name  string
	Code  pluginhost.Code
	Actor string
	// RestoredFrom is set for a rollback.
	RestoredFrom int64
	// KeepLinkedUsers lets a new plugin sign in the users of an earlier one of its name.
	KeepLinkedUsers bool
}

// ErrUnchanged means that an upload is the plugin's current code.
var ErrUnchanged = errors.New("the plugin has this code already")

// Release is an upload that has compiled and described itself.
type Release struct {
	Upload
	host      *pluginhost.Host
	tenant    *directory.Tenant
	checksum  string
	described *pluginv1.Description
	manifest  []byte
}

// Inspect has a runner compile an upload. Call Open first. The error is ErrUnchanged,
// a *Refusal, or as for pluginhost's Inspect.
func (in Intake) Inspect(ctx context.Context, t *directory.Tenant, u Upload) (r *Release, err error) {
	r = &Release{Upload: u, host: in.Host, tenant: t, checksum: Checksum(u.Code.Bytes)}
	if err := r.fits(ctx, t.Data, t.Catalog); err != nil {
		return nil, err
	}
	if err := in.admit(ctx, t, u.Code, "uploads", uploadRate); err != nil {
		return nil, err
	}
	if r.described, err = in.Host.Inspect(ctx, t.Extension, u.Name, u.Code); err != nil {
		return nil, err
	}
	if r.manifest, err = proto.Marshal(r.described); err == nil && len(r.manifest) > maxManifest {
		err = refuse(http.StatusUnprocessableEntity, "the plugin's description is larger than %d KiB; shorten its settings' help and defaults", maxManifest>>10)
	}
	return r, err
}

// fits checks the release against the plugins that the tenant has.
func (r *Release) fits(ctx context.Context, data *store.Tenant, catalog *directory.Catalog) error {
	if p := catalog.OwnPlugin(r.Name); p != nil {
		if p.Current.Checksum == r.checksum && p.Current.Language == r.Code.Language {
			return ErrUnchanged
		}
		return nil
	}
	if n, err := data.Definitions().Count(ctx, store.KindPlugin); err != nil {
		return err
	} else if n >= maxPlugins {
		return refuse(http.StatusForbidden, "this tenant may have at most %d plugins of its own; delete one first", maxPlugins)
	}
	return nil
}

// Store makes the release the plugin's current version. Call it in a Change: the
// checks are made again, since compiling took time.
func (r *Release) Store(ctx context.Context, tx *store.Tenant) (*store.OwnPlugin, error) {
	catalog, err := directory.LoadCatalog(ctx, tx)
	if err != nil {
		return nil, err
	}
	if err := r.fits(ctx, tx, catalog); err != nil {
		return nil, err
	}
	now := *r.tenant.Extension
	if now.Own, err = catalog.OwnPlugins(); err != nil {
		return nil, err
	}
	if err := r.host.CheckClaims(&now, r.described); err != nil {
		return nil, err
	}
	p := &store.OwnPlugin{Name: r.Name, Manifest: r.manifest, Current: store.PluginVersion{
		Language: r.Code.Language, Size: len(r.Code.Bytes), Checksum: r.checksum, CreatedBy: r.Actor, RestoredFrom: r.RestoredFrom,
	}}
	settle := r.startAfresh
	if before := catalog.OwnPlugin(r.Name); before != nil {
		p.ID, p.Current.Version, settle = before.ID, before.Current.Version, r.recordHook
	}
	if err := settle(ctx, tx); err != nil {
		return nil, err
	}
	if err := tx.OwnPlugins().Put(ctx, p, r.Code.Bytes); err != nil {
		return nil, err
	}
	return p, prune(ctx, tx.OwnPlugins())
}

// startAfresh keeps from a new plugin what an earlier one of its name left. Its
// secrets were for other code, and its external ids may mean other people.
func (r *Release) startAfresh(ctx context.Context, tx *store.Tenant) error {
	if n, err := tx.OwnPlugins().LinkedUsers(ctx, r.Name); err != nil {
		return err
	} else if n > 0 && !r.KeepLinkedUsers {
		return refuse(http.StatusConflict, "users are still linked to an earlier plugin named %s (%d of them); choose another name, "+
			"or send keep_linked_users=true if this code gives the same people the same external ids", r.Name, n)
	}
	return store.Absent(tx.DeletePluginSettings(ctx, r.Name))
}

// recordHook keeps the settings' note of a token hook true to the new version.
func (r *Release) recordHook(ctx context.Context, tx *store.Tenant) error {
	settings, err := tx.SettingsOfPlugin(ctx, r.Name)
	if err != nil {
		return store.Absent(err)
	}
	settings.TokenHook = r.described.GetTokenHook()
	return tx.PutPluginSettings(ctx, settings)
}
