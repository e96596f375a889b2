package pluginhost

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost/child"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

// TokenHooks lists the hooks that t has enabled.
func (h *Host) TokenHooks(t *extension.Tenant) (hooks []extension.TokenHook) {
	for i := range t.Plugins {
		s := &t.Plugins[i]
		if !s.Enabled {
			continue
		}
		switch o, offered := h.find(t, s.Name); {
		case offered && !o.Description.TokenHook:
		case offered && (o.own == nil || h.OwnRefusal(t) == ""):
			hooks = append(hooks, &binding{offer: o, host: h, tenant: t, stored: s})
		case offered || s.TokenHook:
			hooks = append(hooks, absentHook(s.Name))
		}
	}
	return hooks
}

// absentHook is a hook that cannot run here. To skip it could issue what it would refuse.
type absentHook string

func (a absentHook) Name() string { return string(a) }

func (a absentHook) Token(ctx context.Context, _ extension.TokenRequest) (extension.TokenChange, error) {
	note := trail.Of(ctx)
	note.Plugin(a.Name())
	note.Because("the token hook %s is enabled, but the operator no longer lets it run; disable it to go on without it", a.Name())
	return extension.TokenChange{}, oautherr.Unavailable(fmt.Errorf("the token hook %s is enabled, but is not installed or not allowed", a))
}

// Name implements extension.TokenHook.
func (b *binding) Name() string { return b.Description.Name }

// Token implements extension.TokenHook.
func (b *binding) Token(ctx context.Context, req extension.TokenRequest) (change extension.TokenChange, err error) {
	in := &pluginv1.TokenRequest{
		GrantType: req.GrantType, Client: encodeClient(req.Client), Subject: req.Subject, UserId: req.UserID,
		Scope: req.Scope, Audience: req.Audience, Amr: req.AMR, AuthorizationDetailsJson: req.AuthorizationDetails,
	}
	if len(req.Claims) > 0 {
		if in.ClaimsJson, err = json.Marshal(req.Claims); err != nil {
			return change, err
		}
	}
	var refusal *oautherr.Error
	c := &call{function: "token"}
	err = b.invoke(ctx, c, func(ctx context.Context, plugin child.Client, header *pluginv1.Call) error {
		in.Call = header
		resp, err := plugin.Token(ctx, in)
		if err != nil {
			return err
		}
		if err := resp.Check(); err != nil {
			return err
		}
		if resp.Refusal != nil {
			refusal, err = decodeRefusal(c, resp.Refusal)
			return err
		}
		if change.ClaimsIn = resp.ClaimsIn; resp.Scope != nil {
			change.Scope = append([]string{}, resp.Scope.Values...)
		}
		change.Claims, err = decodeObject("claims", resp.ClaimsJson)
		return err
	})
	if err == nil && refusal != nil {
		b.note(ctx, "refused", "")
		err = refusal
	}
	return change, err
}
