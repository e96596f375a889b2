package sdk

import (
	"errors"
	"fmt"
)

// object is a result. A map spares each new instance the first encoding of a
// struct type, and each call the members that are not set.
type object map[string]any

// set adds a member if it has a value.
func (o object) set(name string, value any, has bool) object {
	if has {
		o[name] = value
	}
	return o
}

func (o object) text(name, value string) object { return o.set(name, value, value != "") }

func (o object) flag(name string, value bool) object { return o.set(name, true, value) }

func (o object) list(name string, value []string) object { return o.set(name, value, len(value) > 0) }

func (o object) members(name string, value map[string]any) object {
	return o.set(name, value, len(value) > 0)
}

func describe(p Plugin) (any, error) {
	info := p.Describe()
	if err := checkInfo(p, info); err != nil {
		return nil, fmt.Errorf("the plugin's Info is wrong: %w", err)
	}
	d := object{}.text("name", info.Name).text("version", info.Version).text("description", info.Description).
		list("grantTypes", info.GrantTypes).set("settings", describeSettings(info.Settings), len(info.Settings) > 0)
	if a := info.Authenticator; a != nil {
		d["authenticator"] = object{"label": a.Label}.flag("password", a.Password).text("choicesSetting", a.ChoicesSetting)
	}
	functions := []string{}
	for _, f := range []struct {
		name string
		has  bool
	}{
		{"validate", is[Validator](p)}, {"grant", is[Granter](p)}, {"authenticate", is[Authenticator](p)},
		{"renew", renews(p)}, {"token", is[TokenHook](p)},
	} {
		if f.has {
			functions = append(functions, f.name)
		}
	}
	return object{"plugin": d, "functions": functions}, nil
}

func is[T any](p Plugin) bool {
	_, ok := p.(T)
	return ok
}

func describeSettings(settings []Setting) (list []object) {
	for _, s := range settings {
		setting := object{"name": s.Name}.text("type", string(s.Type)).text("help", s.Help).flag("required", s.Required).flag("secret", s.Secret).
			set("default", s.Default, s.Default != nil).set("options", s.Options, s.Options != nil).text("keyedBy", s.KeyedBy)
		if s.Fields != nil {
			setting["fields"] = describeSettings(*s.Fields)
		}
		list = append(list, setting)
	}
	return list
}

func validateResult(err error) (any, error) {
	if e, ok := errors.AsType[*SettingError](err); ok && e.Problem != "" {
		return object{"problem": e.Problem}.text("setting", e.Setting), nil
	}
	return nil, err
}

func refusalResult(err error) (any, error) {
	if e, ok := errors.AsType[*Error](err); ok && e.Code != "" {
		return object{"error": e.Code}.text("description", validText(e.Description)).members("fields", e.Fields), nil
	}
	return nil, err
}

func grantResult(d *Decision, err error) (any, error) {
	if err != nil {
		return refusalResult(err)
	}
	if err := d.check(); err != nil {
		return nil, err
	}
	return object{"subject": d.Subject}.set("scope", d.Scope, d.Scope != nil).list("audience", d.Audience).
		members("claims", d.Claims).list("claimsIn", d.ClaimsIn).members("fields", d.Fields).
		set("lifetime", d.lifetimeSeconds(), d.Lifetime > 0).flag("refresh", d.Refresh).text("endsWith", d.EndsWith).list("amr", d.AMR), nil
}

func tokenResult(c *TokenChange, err error) (any, error) {
	if err != nil || c == nil {
		return refusalResult(err)
	}
	return object{}.set("scope", c.Scope, c.Scope != nil).members("claims", c.Claims).list("claimsIn", c.ClaimsIn), nil
}

func stepResult(step *Step, err error) (any, error) {
	if err == nil {
		err = step.check()
	}
	if err != nil {
		return nil, err
	}
	out := object{}.set("state", step.State, len(step.State) > 0).text("redirectUrl", step.RedirectURL)
	if id := step.Done; id != nil {
		out["done"] = listingResult(id.Groups, id.Attributes).text("externalId", id.ExternalID).text("username", id.Username).
			text("name", id.Name).text("email", id.Email).flag("emailVerified", id.EmailVerified).list("amr", id.AMR).
			members("claims", id.Claims).list("claimsIn", id.ClaimsIn).set("authTime", id.AuthTime.Unix(), !id.AuthTime.IsZero())
	}
	if step.Denied != nil {
		out["denied"] = object{}.text("message", step.Denied.Message)
	}
	if p := step.Prompt; p != nil {
		fields := []object{}
		for _, f := range p.Fields {
			fields = append(fields, object{"name": f.Name, "label": f.Label, "type": f.Type})
		}
		out["prompt"] = object{"fields": fields}.text("title", p.Title).text("message", p.Message).text("error", p.Error)
	}
	return out, nil
}

func renewResult(r *Renewal, err error) (any, error) {
	if err != nil {
		return nil, err
	}
	out := object{"valid": r.Valid}.set("claims", r.Claims, r.Claims != nil) // even if empty, which takes the claims away
	if r.Listing != nil {
		out["listing"] = listingResult(r.Listing.Groups, r.Listing.Attributes)
	}
	return out, nil
}

func listingResult(groups []string, attributes map[string]any) object {
	return object{}.list("groups", validNames(groups)).members("attributes", attributes)
}
