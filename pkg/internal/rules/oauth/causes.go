package oauth

import (
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// The causes that the activity log gives for a credential which the caller is only told is no good.

// explainUnknown notes why a code or refresh token names no living grant of the client. g
// is the grant that it does belong to, or nil.
func (p *Provider) explainUnknown(ctx context.Context, r *tokenRequest, name, prefix, credential string, g *store.Grant) {
	note := trail.Of(ctx)
	id, ours := grantIDIn(prefix, credential)
	switch {
	case g != nil:
		note.Because("the "+name+" was issued to the client %s", g.ClientID)
	case !ours:
		note.Because("what was sent is no " + name + " of ours, or is cut short")
	default:
		explainEnded(ctx, r.Tenant, p.Now(), id, func(g *store.Grant) bool {
			return isCodeOf(g, credential) || family{g.ID, g.Credentials.Refresh}.issued(credential)
		})
	}
}

// explainEnded notes why a grant is not alive. A credential that only names it says
// nothing about its user.
func explainEnded(ctx context.Context, t *directory.Tenant, now time.Time, id string, proves func(*store.Grant) bool) {
	note := trail.Of(ctx)
	g, err := t.Data.StoredGrant(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		note.Because("its grant is gone: expired, revoked, or ended by a logout, a new password or a disabled user")
	}
	if err != nil {
		return
	}
	if !proves(g) {
		note.Because("it has been altered")
		return
	}
	note.Token(g.ClientID, g.UserID)
	switch {
	case t.Epoch != g.Epochs.Tenant:
		note.Because("the tenant has been suspended since the grant was made")
	case !now.Before(g.ExpiresAt):
		note.Because("its grant expired on %s", trail.Time(g.ExpiresAt))
	default:
		note.Because("the client, or else the user, has been disabled since the grant was made")
	}
}

func noteToken(ctx context.Context, token *accessToken) {
	if s := token.subject; s != nil && s.isUser() {
		trail.Of(ctx).Token(token.ClientID, s.grant.UserID)
	} else {
		trail.Of(ctx).Token(token.ClientID, "")
	}
}

// explainToken notes why an access token, which may be nil, is not alive.
func (p *Provider) explainToken(ctx context.Context, t *directory.Tenant, token *accessToken) {
	switch note := trail.Of(ctx); {
	case token == nil:
		note.Because("what was sent is no access token of this issuer's, or has long expired")
	case !p.Now().Before(token.expiresAt()):
		note.Because("the access token expired on %s", trail.Time(token.expiresAt()))
	case token.subject != nil:
		note.Because("the settings of the tenant or the client, or the user's groups and roles, no longer allow the token")
	case token.GrantID == "":
		note.Because("the access token has been revoked, or its client disabled")
	default:
		if _, err := t.Data.Grant(ctx, token.GrantID); err == nil {
			note.Because("the access token has been revoked")
		} else {
			explainEnded(ctx, t, p.Now(), token.GrantID, func(*store.Grant) bool { return true })
		}
	}
}
