package oauth

import (
	"context"
	"errors"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

var errMoreThanPassword = invalidGrant("this user needs more than a password; use the authorization code grant")

// passwordGrant follows RFC 6749 section 4.3.
func (p *Provider) passwordGrant(ctx context.Context, r *tokenRequest) (*issuance, error) {
	fields := map[string]string{}
	for _, name := range []string{"username", "password"} {
		var err error
		if fields[name], err = r.Params.Required(name); err != nil {
			return nil, err
		}
	}
	a, err := requestedAccess(r.Tenant, r.client, r.Params)
	if err != nil {
		return nil, err
	}
	trail.Of(ctx).Type(activity.SignIn)
	outcome, err := p.Owners.Password(ctx, r.Tenant, r.Source, extension.StepRequest{ClientID: r.client.ID, Fields: fields})
	switch {
	case errors.Is(err, owner.ErrRefused):
		return nil, invalidGrant("the username or password is wrong")
	case err != nil:
		return nil, err
	case outcome.Owner == nil:
		return nil, errMoreThanPassword
	}
	who := outcome.Owner
	if more, err := owner.NeedsSecondFactor(ctx, r.Tenant, who); err != nil {
		return nil, err
	} else if more {
		return nil, errMoreThanPassword
	}
	what, err := p.newGrant(ctx, r.Tenant, r.client, who.User, a, store.GrantDetail{Type: r.grantType, Login: who.Login, Claims: who.Claims})
	if err != nil {
		return nil, err
	}
	what.refreshToken, r.signedIn = p.startRefresh(r, what.grant), who
	return what, nil
}
