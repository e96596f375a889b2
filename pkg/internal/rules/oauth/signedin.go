package oauth

import (
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
)

// SignedIn records that a user has given every factor. clientID is empty for the account page.
func (p *Provider) SignedIn(ctx context.Context, t *directory.Tenant, clientID string, who *owner.Owner) error {
	trail.Of(ctx).Token(clientID, who.User.ID)
	reason := "through " + who.Login.Authenticator
	if who.Login.Choice != "" {
		reason += " (" + who.Login.Choice + ")"
	}
	if len(who.Login.AMR) > 0 {
		reason += ", by " + strings.Join(who.Login.AMR, ", ")
	}
	p.Activity.Succeeded(ctx, t.ID, activity.SignIn, "signed in "+reason)
	return nil
}
