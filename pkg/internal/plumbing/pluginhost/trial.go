package pluginhost

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// Trial is a call to try on a draft.
type Trial struct {
	// Function is grant, token, authenticate or renew. Empty picks the first that the code has.
	Function string
	// Settings is an object, laid over the stored settings of the tenant's plugin of that name.
	Settings json.RawMessage
	Client   extension.Client
	// GrantType defaults to the plugin's first, or to client_credentials for a hook.
	GrantType string
	Scope     []string
	// Params are a grant's parameters, or an authenticator's fields.
	Params map[string]string
	// Subject is for token and renew, and State for authenticate.
	Subject, State string
}

// Outcome is what came of a Trial.
type Outcome struct {
	Function    string
	Description *pluginv1.Description
	// Result is what the function returned, unless it failed.
	Result json.RawMessage
	// Log ends with the failure, if there was one. That includes code that does not compile.
	Log      []LogEntry
	Duration time.Duration
}

// Try calls a draft once, in a runner of its own. Nothing is issued, and its store is a
// scratch one; users, introspection and fetch are real.
//
// The error is a *tenants.FieldError, a *TakenError, or an *oautherr.Error if it could not
// be tried just now. Check OwnRefusal first.
func (h *Host) Try(ctx context.Context, t *extension.Tenant, name string, code Code, trial Trial) (*Outcome, error) {
	d, err := h.openDraft(ctx, t, name, code)
	if err != nil {
		return nil, err
	}
	defer d.close()
	out := &Outcome{Function: trial.Function}
	if out.Description, err = d.describe(ctx, t); err == nil {
		err = h.try(ctx, t, d, trial, out)
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	out.Log = slices.Clone(d.log)
	if slices.ContainsFunc(out.Log, func(e LogEntry) bool { return e.Level == "failure" }) {
		return out, nil
	}
	return out, err
}

func (h *Host) try(ctx context.Context, t *extension.Tenant, d *draft, trial Trial, out *Outcome) (err error) {
	b := &binding{offer: offer{Description: out.Description, draft: d.plugin}, host: h, tenant: t, stored: &tenants.PluginSettings{}}
	if out.Function, err = chooseFunction(out.Description, trial.Function); err != nil {
		return err
	}
	if b.settings, err = h.trialSettings(ctx, t, out.Description, trial.Settings); err != nil {
		return err
	}
	began := time.Now()
	result, err := trial.run(ctx, b, out.Function)
	out.Duration = time.Since(began)
	if refusal, ok := errors.AsType[*oautherr.Error](err); ok && refusal.Cause == nil {
		result, err = members{"error": refusal.Code, "description": refusal.Description, "fields": refusal.Extra}, nil
	}
	if err == nil {
		out.Result, err = json.Marshal(result)
	}
	return err
}

func chooseFunction(d *pluginv1.Description, asked string) (string, error) {
	has := map[string]bool{"grant": len(d.GrantTypes) > 0, "token": d.TokenHook, "authenticate": d.Authenticator != nil, "renew": d.ChecksRefresh}
	functions := slices.DeleteFunc([]string{"grant", "token", "authenticate", "renew"}, func(name string) bool { return !has[name] })
	if asked = cmp.Or(asked, functions[0]); !has[asked] {
		return "", &tenants.FieldError{Field: "function", Problem: "must be one that the code has: " + strings.Join(functions, ", ")}
	}
	return asked, nil
}

func (h *Host) trialSettings(ctx context.Context, t *extension.Tenant, d *pluginv1.Description, given json.RawMessage) (*settings, error) {
	values := map[string]any{}
	// Settings that another plugin has left under this name are not the draft's to read.
	if stored := storedNamed(t, d.Name); stored != nil && ownNamed(t, d.Name) != nil {
		plain, plainErr := pluginv1.DecodeObject(stored.Config, pluginv1.MaxMessage)
		secrets, err := h.unseal(ctx, t.ID, d.Name, stored.Sealed)
		if err := cmp.Or(plainErr, err); err != nil {
			return nil, err
		}
		values = merge(plain, secrets)
		maps.DeleteFunc(values, func(name string, _ any) bool { return d.Setting(name) == nil })
	}
	over, err := pluginv1.DecodeObject(given, pluginv1.MaxSettings)
	if err != nil {
		return nil, &tenants.FieldError{Field: "settings", Problem: err.Error()}
	}
	plain, secrets := split(d, merge(values, over), nil)
	if verdict := d.CheckSettings(merge(plain, secrets), true); verdict != nil {
		return nil, &tenants.FieldError{Field: "settings." + verdict.Setting, Problem: verdict.Problem}
	}
	s := newSettings(d, plain, secrets)
	return s, s.checkSize("settings")
}

func (trial *Trial) run(ctx context.Context, b *binding, function string) (members, error) {
	subject := cmp.Or(trial.Subject, trial.Client.ID)
	switch function {
	case "grant":
		req := extension.GrantRequest{
			GrantType: cmp.Or(trial.GrantType, b.Description.GrantTypes[0]), Client: trial.Client, Scope: trial.Scope,
			ScopeRequested: len(trial.Scope) > 0, Params: map[string][]string{},
		}
		for name, value := range trial.Params {
			if value != "" {
				req.Params[name] = []string{value}
			}
		}
		req.Params["grant_type"] = []string{req.GrantType}
		d, err := b.Decide(ctx, req)
		return members{
			"subject": d.Subject, "scope": d.Scope, "audience": d.Audience, "claims": d.Claims, "claimsIn": d.ClaimsIn, "fields": d.Fields,
			"lifetime": d.Lifetime.Seconds(), "refresh": d.Refresh, "endsWith": d.EndsWith, "amr": d.AMR,
		}, err
	case "token":
		req := extension.TokenRequest{
			GrantType: cmp.Or(trial.GrantType, tenants.GrantClientCredentials), Client: trial.Client, Subject: subject,
			Scope: trial.Scope, Audience: []string{b.tenant.Issuer},
		}
		if strings.HasPrefix(subject, tenants.UserIDPrefix) {
			req.UserID = subject
		}
		change, err := b.Token(ctx, req)
		return members{"scope": change.Scope, "claims": change.Claims, "claimsIn": change.ClaimsIn}, err
	case "renew":
		now, err := b.StillValid(ctx, extension.RefreshRequest{Client: trial.Client, Subject: subject, Scope: trial.Scope})
		result := members{"valid": &now.Valid, "claims": now.Claims}
		if l := now.Listing; l != nil {
			result["listing"] = members{"groups": l.Groups, "attributes": l.Attributes}
		}
		return result, err
	}
	step, err := b.Step(ctx, extension.StepRequest{ClientID: trial.Client.ID, Language: "en", State: []byte(trial.State), Fields: trial.Params})
	return showStep(step), err
}

func showStep(step extension.Step) members {
	result := members{"redirectUrl": step.RedirectURL, "state": string(step.State)}
	if id := step.Done; id != nil {
		result["done"] = members{
			"externalId": id.ExternalID, "username": id.Username, "name": id.Name, "email": id.Email, "emailVerified": id.EmailVerified,
			"amr": id.AMR, "claims": id.Claims, "claimsIn": id.ClaimsIn, "groups": id.Groups, "attributes": id.Attributes,
		}
	}
	if step.Denied != nil {
		result["denied"] = members{"message": step.Denied.Message}
	}
	if p := step.Prompt; p != nil {
		var fields []members
		for _, f := range p.Fields {
			fields = append(fields, members{"name": f.Name, "label": f.Label, "type": f.Type})
		}
		result["prompt"] = members{"title": p.Title, "message": p.Message, "error": p.Error, "fields": fields}
	}
	return result
}

// members is a JSON object that leaves out its zero values.
type members map[string]any

func (m members) MarshalJSON() ([]byte, error) {
	kept := map[string]any(maps.Clone(m))
	maps.DeleteFunc(kept, func(_ string, value any) bool { return reflect.ValueOf(value).IsZero() })
	return json.Marshal(kept)
}
