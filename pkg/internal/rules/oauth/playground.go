package oauth

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The console's playground runs a code flow in a real client's name. An
// administrator admits its redirect URI for one PKCE challenge, so the client
// stays as it is and nobody else can redeem the code.

// PlaygroundURI is where the playground's code flows return.
func (p *Provider) PlaygroundURI() string {
	return p.Directory.Site().Console().URL() + "/console/playground/callback"
}

func playgroundKey(client *tenants.Client, challenge string) store.Key {
	return store.NewKey("playground", client.ID, challenge)
}

// AllowPlayground admits the playground's redirect URI for one challenge.
func (p *Provider) AllowPlayground(ctx context.Context, tx *store.Tenant, client *tenants.Client, challenge string) error {
	if !sha256Pattern.MatchString(challenge) {
		return &tenants.FieldError{Field: "code_challenge", Problem: "must be a SHA-256 hash in base64url without padding"}
	}
	return tx.PutEntry(ctx, &store.Entry{Key: playgroundKey(client, challenge), ExpiresAt: p.Now().Add(InteractionLifetime)})
}

// redirectURIs returns the redirect URIs that a request can have.
func (p *Provider) redirectURIs(ctx context.Context, a *Authorization, params oauthreq.Params) ([]string, error) {
	registered, playground := a.Client.RedirectURIs, []string{p.PlaygroundURI()}
	switch {
	case !params.Has("redirect_uri") && len(registered) > 1:
		// A client that lists the playground's does not mean it by default.
		return sets.Subtract(registered, playground), nil
	case params.Get("redirect_uri") != playground[0] || params.Get("response_type") != "code":
		return registered, nil
	}
	if _, err := a.Tenant.Data.Entry(ctx, playgroundKey(a.Client, params.Get("code_challenge"))); err != nil {
		return registered, store.Absent(err)
	}
	return playground, nil
}
