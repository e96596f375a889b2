package oauth

import (
	"cmp"
	"context"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/webhook"
)

// SignedIn tells the webhooks and the log that a user has given every factor.
// clientID is empty for the account page.
func (p *Provider) SignedIn(ctx context.Context, t *directory.Tenant, clientID string, who *owner.Owner) error {
	note := trail.Of(ctx)
	note.Token(clientID, who.User.ID)
	request := note.Facts()
	if err := webhook.SignedIn(ctx, t, webhook.SignIn{
		UserID: who.User.ID, UserName: cmp.Or(who.User.Username, who.User.Email), ClientID: clientID,
		Address: request.Source.String(), RequestID: request.RequestID, Methods: who.Login.AMR,
	}); err != nil {
		return err
	}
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
