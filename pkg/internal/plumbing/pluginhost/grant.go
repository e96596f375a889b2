package pluginhost

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// Decide implements extension.Grant.
func (b *binding) Decide(ctx context.Context, req extension.GrantRequest) (extension.GrantDecision, error) {
	in := &pluginv1.GrantRequest{
		GrantType: req.GrantType, Client: encodeClient(req.Client), Scope: req.Scope, ScopeRequested: req.ScopeRequested,
		Resources: req.Resources, Params: make(map[string]*pluginv1.Strings, len(req.Params)), AuthorizationDetailsJson: req.AuthorizationDetails,
	}
	for name, values := range req.Params {
		if !isText(name) || !isText(values...) {
			return extension.GrantDecision{}, oautherr.New(oautherr.InvalidRequest, "a parameter is not valid UTF-8")
		}
		in.Params[name] = &pluginv1.Strings{Values: values}
	}

	var (
		decision extension.GrantDecision
		refusal  *oautherr.Error
	)
	c := &call{function: "grant", params: req.Params}
	err := b.invoke(ctx, c, func(ctx context.Context, plugin child.Client, header *pluginv1.Call) error {
		in.Call = header
		resp, err := plugin.Grant(ctx, in)
		if err != nil {
			return err
		}
		if err := resp.Check(); err != nil {
			return err
		}
		if r := resp.GetRefusal(); r != nil {
			refusal, err = decodeRefusal(c, r)
		} else {
			decision, err = decodeDecision(resp.GetDecision())
		}
		return err
	})
	if err == nil && refusal != nil {
		b.note(ctx, "refused", "")
		err = refusal
	}
	return decision, err
}

func decodeDecision(d *pluginv1.Decision) (extension.GrantDecision, error) {
	claims, err := decodeObject("claims", d.ClaimsJson)
	if err != nil {
		return extension.GrantDecision{}, err
	}
	fields, err := decodeObject("fields", d.FieldsJson)
	if err != nil {
		return extension.GrantDecision{}, err
	}
	decision := extension.GrantDecision{
		Subject: d.Subject, Audience: d.Audience, Claims: claims, ClaimsIn: d.ClaimsIn, Fields: fields,
		Lifetime: time.Duration(d.LifetimeSeconds) * time.Second, Refresh: d.Refresh, EndsWith: d.EndsWith, AMR: d.Amr,
	}
	if d.Scope != nil {
		decision.Scope = append([]string{}, d.Scope.Values...)
	}
	return decision, nil
}

// reservedInErrors would change the error, or make it pass for a success.
var reservedInErrors = []string{"error", "error_description", "error_uri", "access_token", "token_type", "refresh_token", "id_token"}

func decodeRefusal(c *call, r *pluginv1.Refusal) (*oautherr.Error, error) {
	extra, err := decodeObject("fields", r.FieldsJson)
	if err != nil {
		return nil, err
	}
	// In any letter case, since many JSON decoders ignore it.
	maps.DeleteFunc(extra, func(name string, _ any) bool {
		return slices.ContainsFunc(reservedInErrors, func(reserved string) bool { return strings.EqualFold(name, reserved) })
	})
	code := r.Code
	if code == oautherr.InvalidClient {
		code = oautherr.UnauthorizedClient // the client did authenticate, and that was ours to judge
	}
	refusal := oautherr.New(code, "%s", c.maskSettings(r.Description))
	refusal.Extra = extra
	return refusal, nil
}

// SecondFactorExempt implements extension.Grant.
func (b *binding) SecondFactorExempt() bool { return b.stored.SecondFactorExempt }

// OwnID implements extension.Grant.
func (b *binding) OwnID() string {
	if b.own == nil {
		return ""
	}
	return b.own.ID
}

// StillValid implements extension.Refresher.
func (b *binding) StillValid(ctx context.Context, req extension.RefreshRequest) (now extension.Validity, err error) {
	if !b.Description.ChecksRefresh {
		return extension.Validity{Valid: true}, nil
	}
	err = b.invoke(ctx, &call{function: "renew"}, func(ctx context.Context, plugin child.Client, header *pluginv1.Call) error {
		resp, err := plugin.Refresh(ctx, &pluginv1.RefreshRequest{
			Call: header, Client: encodeClient(req.Client), Subject: req.Subject, Scope: req.Scope,
		})
		if err == nil && resp.Valid {
			now, err = decodeRenewal(resp)
		}
		return err
	})
	return now, err
}

func decodeRenewal(resp *pluginv1.RefreshResponse) (extension.Validity, error) {
	claims, claimsErr := decodeObject("claims", resp.ClaimsJson)
	listing, listingErr := decodeListing(resp.Listing)
	if err := cmp.Or(resp.Check(), claimsErr, listingErr); err != nil {
		return extension.Validity{}, err
	}
	now := extension.Validity{Valid: true, Claims: claims}
	if resp.Listing != nil {
		now.Listing = &listing
	}
	return now, nil
}

func encodeClient(c extension.Client) *pluginv1.Client {
	return &pluginv1.Client{Id: c.ID, Name: c.Name, Public: c.Public, Scope: c.Scope}
}

func decodeObject(what string, data []byte) (map[string]any, error) {
	object, err := pluginv1.DecodeObject(data, pluginv1.MaxObject)
	if err != nil {
		return nil, fmt.Errorf("the set of %s %w", what, err)
	}
	return object, nil
}

// isText reports whether protobuf can carry the values as strings.
func isText(values ...string) bool {
	for _, v := range values {
		if !utf8.ValidString(v) {
			return false
		}
	}
	return true
}
