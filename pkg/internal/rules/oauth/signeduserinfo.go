package oauth

import (
	"context"
	"encoding/json"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
)

// UserInfoReply is the body of a reply from userinfo.
type UserInfoReply struct {
	MediaType string
	Body      []byte
}

// userInfoReply follows OpenID Connect Core section 5.3.2. The JWT has neither exp
// nor iat, so no client can take it for an ID token.
func (p *Provider) userInfoReply(ctx context.Context, who *subject, claims map[string]any) (*UserInfoReply, error) {
	t, client := who.t, who.client
	if client.UserInfoAlg == "" {
		body, err := json.Marshal(claims)
		return &UserInfoReply{MediaType: "application/json", Body: body}, err
	}
	claims["iss"], claims["aud"] = t.Issuer, client.ID
	payload, err := json.Marshal(claims)
	if err != nil {
		return nil, err
	}
	token, err := p.Keyring.Sign(ctx, t.Tenant, t.Keys, clients.ResponseAlgorithm(t, client, client.UserInfoAlg), untyped, payload)
	return &UserInfoReply{MediaType: "application/jwt", Body: []byte(token)}, err
}
