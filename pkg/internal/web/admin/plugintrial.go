package admin

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/runner/engine"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/ownplugin"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
)

// TestPlugin calls a draft, or the stored code, once.
func (a *API) TestPlugin(e echo.Context, _ api.Slug, name api.Name) error {
	c := callOf(e)
	var input api.PluginTest
	body, err := c.decode(&input)
	if err != nil {
		return err
	}
	t, err := a.openForCode(c, name)
	if err != nil {
		return err
	}
	trial, err := c.trialOf(t, input, body)
	if err != nil {
		return err
	}
	defer c.allow(codeTimeout)()
	outcome, err := a.try(c, t, name, input, trial)
	if err != nil {
		return codeProblem(err)
	}
	view, err := viewOutcome(outcome)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, view)
}

func (c *call) trialOf(t *directory.Tenant, input api.PluginTest, body object) (trial pluginhost.Trial, err error) {
	trial = pluginhost.Trial{
		Function: value(input.Function), GrantType: value(input.GrantType), Scope: strings.Fields(value(input.Scope)),
		Params: value(input.Params), Subject: value(input.Subject), State: value(input.State),
	}
	if !slices.Contains([]string{"", "grant", "token", "authenticate", "renew"}, trial.Function) {
		return trial, invalid("function", "must be grant, token, authenticate or renew")
	}
	trial.Client = extension.Client{ID: "test-client", Name: "Test client", Scope: trial.Scope}
	if id := value(input.ClientID); id != "" {
		client, err := c.data.Client(c.ctx, id)
		if errors.Is(err, store.ErrNotFound) {
			return trial, invalid("client_id", "is not one of this tenant's clients")
		} else if err != nil {
			return trial, err
		}
		trial.Client = extension.Client{ID: client.ID, Name: client.Name, Public: client.Public(), Scope: clients.AllowedScope(t, client)}
	}
	if body.has("settings") { // as they were sent, with any null
		trial.Settings, err = json.Marshal(body["settings"])
	}
	return trial, err
}

func (a *API) try(c *call, t *directory.Tenant, name string, input api.PluginTest, trial pluginhost.Trial) (*pluginhost.Outcome, error) {
	code := pluginhost.Code{Language: cmp.Or(value(input.Language), engine.JavaScript), Bytes: []byte(value(input.Source))}
	detail := map[string]string{}
	switch p := t.Catalog.OwnPlugin(name); {
	case input.Source != nil && code.Language != engine.JavaScript && code.Language != engine.TypeScript:
		return nil, invalid("language", "must be javascript or typescript; upload a module, then test it")
	case input.Source != nil:
		detail["draft"] = "true"
	case p == nil:
		return nil, errNoCode
	default:
		stored, release, err := a.loadCode(c, p, &p.Current)
		if err != nil {
			return nil, err
		}
		defer release()
		code, detail["version"] = stored, strconv.FormatInt(p.Current.Version, 10)
	}
	if err := a.intake().AdmitTest(c.ctx, t, code); err != nil {
		return nil, err
	}
	if detail["checksum"] = ownplugin.Checksum(code.Bytes); trial.Function != "" {
		detail["function"] = trial.Function
	}
	// Before the run, which reads secrets and users whether or not the caller waits for it.
	if err := c.change("plugin.test", name, detail, func(*store.Tenant) error { return nil }); err != nil {
		return nil, err
	}
	return a.Plugins.Try(c.ctx, t.Extension, name, code, trial)
}

func viewOutcome(o *pluginhost.Outcome) (view api.PluginTestOutcome, err error) {
	view = api.PluginTestOutcome{
		Function: o.Function, DurationMs: float64(o.Duration) / float64(time.Millisecond),
		Failed: slices.ContainsFunc(o.Log, func(e pluginhost.LogEntry) bool { return e.Level == "failure" }),
	}
	if string(o.Result) != "null" {
		view.Result = o.Result
	}
	if o.Description != nil {
		if view.Plugin, err = convert[*api.PluginDescription](pluginhost.Describe(o.Description)); err != nil {
			return view, err
		}
	}
	view.Log, err = convert[[]api.PluginLogEntry](append([]pluginhost.LogEntry{}, o.Log...))
	return view, err
}

// ListPluginLog reads the log of a tenant's own plugin.
func (a *API) ListPluginLog(e echo.Context, _ api.Slug, name api.Name, params api.ListPluginLogParams) error {
	c := callOf(e)
	severity := slices.Index(ownplugin.Levels, cmp.Or(value(params.Level), ownplugin.Levels[0]))
	if severity < 0 {
		return problem(http.StatusBadRequest, "level", "must be one of %s", strings.Join(ownplugin.Levels, ", "))
	}
	return list(c, nil, params.Cursor, params.Limit, func(q store.Query) (store.Page[store.PluginLine], error) {
		p, err := c.ownPlugin(c.data, name)
		if err != nil {
			return store.Page[store.PluginLine]{}, err
		}
		return a.PluginLog.Lines(c.ctx, c.tenant.ID, p.ID, severity, q)
	}, func(l *store.PluginLine) (api.PluginLogEntry, error) {
		return convert[api.PluginLogEntry](json.RawMessage(l.Detail))
	})
}
