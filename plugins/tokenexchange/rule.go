package tokenexchange

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// rule lets Clients exchange tokens that were issued to SubjectClients.
type rule struct {
	Clients        []string `json:"clients"`
	SubjectClients []string `json:"subject_clients"`
	// Scope and Audiences limit nothing if they are absent.
	Scope     []string `json:"scope"`
	Audiences []string `json:"audiences"`
	// Impersonate leaves the client out of act.
	Impersonate bool `json:"impersonate"`
}

// readRules refuses an unknown member: a misspelt limit would otherwise be none.
func readRules(settings sdk.Settings) ([]rule, error) {
	var all struct {
		Rules []rule `json:"rules"`
	}
	d := json.NewDecoder(bytes.NewReader(settings))
	d.DisallowUnknownFields()
	if err := d.Decode(&all); err != nil {
		return nil, &sdk.SettingError{Setting: "rules", Problem: "must be an array of rules: " + strings.TrimPrefix(err.Error(), "json: ")}
	}
	if len(all.Rules) == 0 {
		return nil, &sdk.SettingError{Setting: "rules", Problem: "must have at least one rule"}
	}
	for n, r := range all.Rules {
		if len(r.Clients) == 0 || slices.Contains(r.Clients, "*") {
			return nil, &sdk.SettingError{Setting: fmt.Sprintf("rules[%d].clients", n), Problem: "must list the ids of the clients that may exchange"}
		}
		if len(r.SubjectClients) == 0 {
			return nil, &sdk.SettingError{Setting: fmt.Sprintf("rules[%d].subject_clients", n), Problem: "must list the ids of the clients whose tokens may be exchanged, or *"}
		}
	}
	return all.Rules, nil
}

func (r rule) covers(subject *token) bool {
	return slices.Contains(r.SubjectClients, "*") || slices.Contains(r.SubjectClients, subject.clientID)
}

func (r rule) narrowScope(req *sdk.GrantRequest, subject *token) ([]string, error) {
	allowed := limit(subject.scope, r.Scope)
	scope := []string{} // nil would keep all of the request's
	for _, name := range req.Scope {
		if slices.Contains(allowed, name) {
			scope = append(scope, name)
		} else if req.ScopeRequested {
			return nil, sdk.Errorf(sdk.InvalidScope, "the scope %s is beyond the subject token or the rule", name)
		}
	}
	if len(scope) == 0 && len(subject.scope) > 0 {
		return nil, sdk.Errorf(sdk.InvalidScope, "the client's default scope shares nothing with the subject token; send scope")
	}
	return scope, nil
}

func (r rule) narrowAudience(req *sdk.GrantRequest, subject *token) ([]string, error) {
	// The issuer in aud means that the token named no API, and that its
	// audience followed from its scope. A narrower scope narrows it too.
	issuer := req.Tenant.Issuer
	allowed := slices.DeleteFunc(limit(subject.audience, r.Audiences), func(aud string) bool { return aud == issuer })
	targets := slices.Concat(req.Resources, req.Params["audience"])
	if len(req.Resources) == 0 {
		targets = append(targets, req.Params["resource"]...)
	}
	for _, target := range targets {
		if !slices.Contains(allowed, target) {
			return nil, sdk.Errorf(sdk.InvalidTarget, "the audience %s is beyond the subject token or the rule", target)
		}
	}
	switch {
	case len(targets) > 0:
		return slices.Compact(slices.Sorted(slices.Values(targets))), nil
	case r.Audiences == nil && slices.Contains(subject.audience, issuer):
		return subject.audience, nil
	case len(allowed) == 0:
		return nil, sdk.Errorf(sdk.InvalidTarget, "the rule allows none of the subject token's audiences")
	}
	return allowed, nil
}

// limit returns a copy of values with only those in bound, if there is one.
func limit(values, bound []string) []string {
	return slices.DeleteFunc(slices.Clone(values), func(v string) bool { return bound != nil && !slices.Contains(bound, v) })
}
