package admin

import (
	"errors"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/ownplugin"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// codeTimeout covers sending a module, waiting for a turn and compiling it.
const codeTimeout = uploadTimeout + time.Minute

var (
	languages = map[string]string{
		"text/javascript": engine.JavaScript, "application/javascript": engine.JavaScript,
		"text/typescript": engine.TypeScript, "application/typescript": engine.TypeScript,
		"application/wasm": engine.Wasm,
	}
	codeFiles = map[string]struct{ mediaType, suffix string }{
		engine.JavaScript: {"text/javascript; charset=utf-8", ".js"},
		engine.TypeScript: {"text/typescript; charset=utf-8", ".ts"},
		engine.Wasm:       {"application/wasm", ".wasm"},
	}

	errNoCode = problem(http.StatusNotFound, "", "this tenant has uploaded no plugin of that name")
)

// codeProblem puts a refusal of code in the API's terms.
func codeProblem(err error) error {
	if f, ok := errors.AsType[*engine.Failure](err); ok {
		p := problem(http.StatusUnprocessableEntity, "", "%v", f)
		p.line, p.column = f.Line, f.Column
		return p
	}
	if t, ok := errors.AsType[*pluginhost.TakenError](err); ok {
		return problem(http.StatusConflict, "", "%v", t)
	}
	if r, ok := errors.AsType[*ownplugin.Refusal](err); ok {
		return problem(r.Status, "", "%v", r)
	}
	return err
}

func (a *API) intake() ownplugin.Intake {
	return ownplugin.Intake{Host: a.Plugins, Throttle: a.Throttle}
}

// openForCode reads the call's tenant, unless it may not run code under that name.
func (a *API) openForCode(c *call, name string) (*directory.Tenant, error) {
	t, err := a.assemble(c)
	if err != nil {
		return nil, err
	}
	return t, codeProblem(a.intake().Open(t, name))
}

func (c *call) ownPlugin(data *store.Tenant, name string) (*store.OwnPlugin, error) {
	p, err := data.OwnPlugins().Get(c.ctx, name)
	if errors.Is(err, store.ErrNotFound) {
		err = errNoCode
	}
	return p, err
}

// codeVersion is zero for no plugin.
func codeVersion(p *store.OwnPlugin) int64 { return value(p).Current.Version }

// codeState is a plugin's code for the audit log.
func codeState(p *store.OwnPlugin) store.State {
	if p == nil {
		return nil
	}
	v := p.Current
	return store.StateOf(object{"version": v.Version, "language": v.Language, "size": v.Size, "checksum": v.Checksum})
}

// PutPluginCode stores a tenant's own plugin, once it has compiled and described itself.
func (a *API) PutPluginCode(e echo.Context, _ api.Slug, name api.Name, p api.PutPluginCodeParams) error {
	c := callOf(e)
	language := languages[edge.MediaType(c.Request())]
	if language == "" {
		return problem(http.StatusUnsupportedMediaType, "", "send the code itself as the body, with Content-Type: text/javascript, text/typescript or application/wasm")
	}
	if _, err := a.openForCode(c, name); err != nil {
		return err
	}
	defer c.allow(codeTimeout)()
	limit, tooLarge := ownplugin.SizeLimit(language)
	code, release, err := a.largeModules.read(c, int64(limit), codeProblem(tooLarge))
	if err != nil {
		return err
	}
	status, err := func() (int, error) {
		defer release() // before a reply that may never be read
		return a.ship(c, "plugin.upload", ownplugin.Upload{
			Name: name, Code: pluginhost.Code{Language: language, Bytes: code}, KeepLinkedUsers: value(p.KeepLinkedUsers),
		}, nil)
	}()
	if err != nil {
		return err
	}
	return a.replyOwnPlugin(c, status, name)
}

// ship makes an upload its plugin's current version. If it was chosen by looking at
// that plugin, seen is what was there.
func (a *API) ship(c *call, action string, u ownplugin.Upload, seen *store.OwnPlugin) (status int, _ error) {
	t, err := a.openForCode(c, u.Name)
	if err != nil {
		return 0, err
	}
	if err := c.checkVersion(codeVersion(t.Catalog.OwnPlugin(u.Name))); err != nil {
		return 0, err
	}
	u.Actor, status = c.caller.actor, http.StatusOK
	release, err := a.intake().Inspect(c.ctx, t, u)
	if err == nil {
		err = a.stillMay(c)
	}
	if err == nil {
		event := c.event(action, u.Name, nil)
		err = c.data.Change(c.ctx, event, func(tx *store.Tenant) error {
			before, err := tx.OwnPlugins().Get(c.ctx, u.Name)
			if store.Absent(err) != nil {
				return err
			}
			if err := c.checkVersion(codeVersion(before)); err != nil {
				return err
			} else if seen != nil && !sameCode(seen, before) {
				return store.ErrStale
			}
			after, err := release.Store(c.ctx, tx)
			if err != nil {
				return err
			}
			if before == nil {
				status = http.StatusCreated
			}
			event.Detail = uploadDetail(u, after)
			event.Compare(codeState(before), codeState(after))
			return nil
		})
	}
	if errors.Is(err, ownplugin.ErrUnchanged) {
		return http.StatusOK, nil
	}
	return status, codeProblem(err)
}

func sameCode(a, b *store.OwnPlugin) bool {
	return value(a).ID == value(b).ID && codeVersion(a) == codeVersion(b)
}

func uploadDetail(u ownplugin.Upload, p *store.OwnPlugin) map[string]string {
	detail := map[string]string{"version": strconv.FormatInt(p.Current.Version, 10)}
	if u.RestoredFrom != 0 {
		detail["restored_from"] = strconv.FormatInt(u.RestoredFrom, 10)
	}
	if u.KeepLinkedUsers {
		detail["keep_linked_users"] = "true"
	}
	return detail
}

// replyOwnPlugin sends a plugin with the ETag of its code.
func (a *API) replyOwnPlugin(c *call, status int, name string) error {
	return a.replyPlugin(c, status, name, func(t *directory.Tenant) int64 { return codeVersion(t.Catalog.OwnPlugin(name)) })
}

// findVersion returns the newest of a plugin's versions that matches.
func (c *call) findVersion(p *store.OwnPlugin, match func(*store.PluginVersion) bool, none error) (*store.PluginVersion, error) {
	versions, err := c.data.OwnPlugins().Versions(c.ctx, p.ID)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(versions, match); i >= 0 {
		return versions[i], nil
	}
	return nil, none
}

// loadCode reads a version's code. A large one holds one of the node's turns until release.
func (a *API) loadCode(c *call, p *store.OwnPlugin, v *store.PluginVersion) (code pluginhost.Code, release func(), err error) {
	release = func() {}
	if v.Size > maxBody {
		var entered bool
		if release, entered = a.largeModules.running.Enter(c.ctx, c.tenant.ID); !entered {
			return code, nil, oautherr.Unavailable(c.ctx.Err())
		}
	}
	code.Language = v.Language
	if code.Bytes, err = ownplugin.Read(c.ctx, c.data, p.ID, v.Checksum); err != nil {
		release()
	}
	return code, release, err
}

// RollBackPlugin makes a new version from the code of an earlier one.
func (a *API) RollBackPlugin(e echo.Context, _ api.Slug, name api.Name, _ api.RollBackPluginParams) error {
	c := callOf(e)
	var input api.PluginRollback
	if _, err := c.decode(&input); err != nil {
		return err
	}
	p, err := c.ownPlugin(c.data, name)
	if err != nil {
		return err
	}
	match, none := func(v *store.PluginVersion) bool { return v.Version < p.Current.Version }, error(problem(http.StatusConflict, "", "the plugin has no earlier version"))
	if input.Version != nil {
		match, none = func(v *store.PluginVersion) bool { return v.Version == *input.Version }, invalid("version", "is not one of those that are kept; list the plugin's versions")
	}
	v, err := c.findVersion(p, match, none)
	if err != nil {
		return err
	}
	defer c.allow(codeTimeout)()
	code, release, err := a.loadCode(c, p, v)
	if err != nil {
		return err
	}
	status, err := func() (int, error) {
		defer release()
		return a.ship(c, "plugin.rollback", ownplugin.Upload{Name: name, Code: code, RestoredFrom: v.Version}, p)
	}()
	if err != nil {
		return err
	}
	return a.replyOwnPlugin(c, status, name)
}

// ListPluginVersions lists the versions that are kept.
func (*API) ListPluginVersions(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	p, err := c.ownPlugin(c.data, name)
	if err != nil {
		return err
	}
	versions, err := c.data.OwnPlugins().Versions(c.ctx, p.ID)
	if err != nil {
		return err
	}
	return sendPage(c, store.Page[store.PluginVersion]{Items: versions, Total: new(len(versions))}, converter[api.PluginCode, store.PluginVersion])
}

// GetPluginCode sends the current code.
func (*API) GetPluginCode(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	p, err := c.ownPlugin(c.data, name)
	if err != nil {
		return err
	}
	return c.sendCode(p, &p.Current)
}

// GetPluginVersionCode sends the code of one version.
func (*API) GetPluginVersionCode(e echo.Context, _ api.Slug, name api.Name, version int64) error {
	c := callOf(e)
	p, err := c.ownPlugin(c.data, name)
	if err != nil {
		return err
	}
	v, err := c.findVersion(p, func(v *store.PluginVersion) bool { return v.Version == version },
		problem(http.StatusNotFound, "", "the plugin has no such version, or it is no longer kept"))
	if err != nil {
		return err
	}
	return c.sendCode(p, v)
}

// sendCode streams code as a file to save. It is a tenant's, on the console's origin, so
// no browser may show or run it.
func (c *call) sendCode(p *store.OwnPlugin, v *store.PluginVersion) error {
	defer c.allow(uploadTimeout)()
	file, w := codeFiles[v.Language], c.Response()
	w.Before(func() {
		if w.Status != http.StatusOK {
			return
		}
		h := w.Header()
		h.Set("Content-Type", file.mediaType)
		h.Set("Content-Length", strconv.Itoa(v.Size)) // by which a caller knows a body that was cut short
		h.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": p.Name + file.suffix}))
		h.Set("Content-Security-Policy", "default-src 'none'; sandbox")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("ETag", etag(v.Version))
	})
	return c.data.OwnPlugins().CopyCode(c.ctx, w, p.ID, v.Checksum)
}

// DeletePluginCode deletes a tenant's own plugin and all that it has.
func (a *API) DeletePluginCode(e echo.Context, _ api.Slug, name api.Name, _ api.DeletePluginCodeParams) error {
	c := callOf(e)
	var p *store.OwnPlugin
	event := c.event("plugin.delete", name, nil)
	err := c.data.Change(c.ctx, event, func(tx *store.Tenant) (err error) {
		if p, err = c.ownPlugin(tx, name); err != nil {
			return err
		}
		if err := c.checkVersion(codeVersion(p)); err != nil {
			return err
		}
		event.Compare(codeState(p), nil)
		return tx.OwnPlugins().Delete(c.ctx, p)
	})
	if err == nil {
		// Nothing can reach them now, and they expire in any case.
		a.afterwards(c, "empty a deleted plugin's store", c.data.OwnPlugins().DeleteEntries(c.ctx, p.ID))
	}
	return c.done(err)
}
