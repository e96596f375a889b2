package oauth

import (
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Preview is what a client would get for a user, or for itself.
type Preview struct {
	// Scope is what would be granted.
	Scope []string
	// Refusal says why nothing would be.
	Refusal string
	// Claims are by the places of tenants.ClaimRule.In. Those that every token has
	// are left out, as is a place that the scope does not lead to.
	Claims map[string][]PreviewClaim
}

// PreviewClaim is a claim and where it came from.
type PreviewClaim struct {
	Name, Source string
	Value        any
}

// Preview goes the way of a code flow after an ordinary sign-in or, without a
// user, of client credentials. It issues nothing. An empty scope stands for all
// that the client may have.
func (p *Provider) Preview(ctx context.Context, t *directory.Tenant, client *tenants.Client, user *tenants.User, scope string) (Preview, error) {
	preview, err := p.preview(ctx, t, client, user, cmp.Or(scope, strings.Join(clients.AllowedScope(t, client), " ")))
	if failed, ok := errors.AsType[*ruleError](err); ok {
		return Preview{Refusal: failed.Error() + ": " + failed.cause.Error()}, nil
	} else if err != nil {
		return Preview{Refusal: oautherr.From(err).Description}, unlessRefusal(err)
	}
	return preview, nil
}

func (p *Provider) preview(ctx context.Context, t *directory.Tenant, client *tenants.Client, user *tenants.User, scope string) (Preview, error) {
	if client.Disabled || (user != nil && user.Disabled) {
		return Preview{}, invalidGrant("the client or the user is disabled")
	}
	asked, err := requestedAccess(t, client, oauthreq.Params{"scope": {scope}})
	var what *issuance
	if err == nil && user == nil {
		what, err = p.forItself(ctx, t, client, asked)
	} else if err == nil {
		login := store.Login{Authenticator: user.Authenticator, Time: p.Now(), AMR: []string{"pwd"}}
		what, err = p.newGrant(ctx, t, client, user, asked, store.GrantDetail{Type: tenants.GrantAuthorizationCode, Login: login})
	}
	if err != nil {
		return Preview{}, err
	}
	places := map[string][]string{tenants.InAccessToken: nil}
	if user != nil && wantsIDToken(t, what.Scope) {
		places[tenants.InIDToken], places[tenants.InUserInfo] = what.idTokenNames(false), claimsOfScope(what.Scope)
	}
	preview := Preview{Scope: what.Scope, Claims: map[string][]PreviewClaim{}}
	for place, named := range places {
		c := claimSet{sources: map[string]string{}}
		if err := what.collect(ctx, &c, place, what.Scope, named); err != nil {
			return Preview{}, err
		}
		preview.Claims[place] = []PreviewClaim{}
		for _, name := range slices.Sorted(maps.Keys(c.values)) {
			preview.Claims[place] = append(preview.Claims[place], PreviewClaim{Name: name, Source: c.sources[name], Value: c.values[name]})
		}
		if encoded, _ := json.Marshal(c.values); tooLargeToSign(place, client, encoded) {
			preview.Refusal = fmt.Sprintf("the claims for %s have %d bytes, which is too much for a token of %d", place, len(encoded), maxTokenSize)
		}
	}
	return preview, nil
}

func tooLargeToSign(place string, client *tenants.Client, claims []byte) bool {
	const otherwise = 1024 // the header, the protocol's claims and the signature
	signed := place == tenants.InIDToken || (place == tenants.InAccessToken && !client.OpaqueTokens())
	return signed && base64.RawURLEncoding.EncodedLen(len(claims))+otherwise > maxTokenSize
}
