package oauth

import (
	"context"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

const accessTokenType = "at+jwt"

// accessClaims are the claims of an access token (RFC 9068 section 2.2). An
// opaque token has the same ones, in the database.
type accessClaims struct {
	Issuer   string          `json:"iss"`
	Subject  string          `json:"sub"`
	Audience jwt.Audience    `json:"aud"`
	Expiry   int64           `json:"exp"`
	IssuedAt int64           `json:"iat"`
	ID       string          `json:"jti"`
	ClientID string          `json:"client_id"`
	Scope    string          `json:"scope,omitempty"`
	Details  json.RawMessage `json:"authorization_details,omitempty"`

	AuthTime     int64        `json:"auth_time,omitempty"`
	ACR          string       `json:"acr,omitempty"`
	AMR          []string     `json:"amr,omitempty"`
	Confirmation confirmation `json:"cnf,omitzero"`

	// A token lives by its grant or, if it has none, by the epochs of its
	// tenant and client and by its grant type.
	GrantID string `json:"grant_id,omitempty"`
	Epoch   string `json:"epoch,omitempty"`
}

// bind ties the claims to what keeps the token alive and to its key.
func (c *accessClaims) bind(t *directory.Tenant, client *tenants.Client, g *store.Grant, key confirmation) {
	c.Confirmation = key
	if g == nil || g.ID == "" {
		grantType := tenants.GrantClientCredentials
		if g != nil {
			grantType = g.Type + g.OwnPlugin
		}
		c.Epoch = strconv.FormatInt(t.Epoch, 16) + "." + strconv.FormatInt(client.Epoch, 16) + "." + markOf(grantType)
	}
	if g == nil {
		return
	}
	c.GrantID = g.ID
	if g.Login.Authenticator != "" {
		c.AuthTime, c.ACR, c.AMR = authTime(g.Login), acr(g.Login), g.Login.AMR
	}
}

// markOf stands in a token for a grant type, whose URI is long, and any own plugin's id after it.
func markOf(grantType string) string {
	return strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(grantType))), 36)
}

// parseEpoch reads what bind wrote. A token of format 1 has no typeMark.
func parseEpoch(claim string) (epochs store.Epochs, typeMark string, err error) {
	tenant, rest, _ := strings.Cut(claim, ".")
	client, typeMark, _ := strings.Cut(rest, ".")
	if epochs.Tenant, err = strconv.ParseInt(tenant, 16, 64); err == nil {
		epochs.Client, err = strconv.ParseInt(client, 16, 64)
	}
	if err != nil {
		return epochs, "", fmt.Errorf("a token that we signed has no epoch: %w", err)
	}
	return epochs, typeMark, nil
}

func (c *accessClaims) expiresAt() time.Time { return time.Unix(c.Expiry, 0) }

func (c *accessClaims) tokenType() string {
	if c.Confirmation.Thumbprint != "" {
		return "DPoP"
	}
	return "Bearer"
}

func opaqueKey(token string) store.Key { return store.NewKey("access-token", token) }

func (c *accessClaims) revocationKey() store.Key { return store.NewKey("revoked", c.ID) }

// accessToken is an access token that is alive.
type accessToken struct {
	accessClaims
	// payload holds every claim as it was issued, those of extensions too.
	payload json.RawMessage
	subject *subject
	// narrowed is set if accessClaims have less than the payload; unrecorded, if a
	// plugin's claims may be in the payload and nowhere else.
	narrowed, unrecorded bool
}

// findAccessToken returns nil for anything but a living access token of the tenant.
func (p *Provider) findAccessToken(ctx context.Context, t *directory.Tenant, raw string) (*accessToken, error) {
	token, err := p.readAccessToken(ctx, t, raw)
	if token == nil || err != nil {
		return nil, err
	}
	if alive, err := p.updateToken(ctx, t, token); !alive {
		return nil, err
	}
	return token, nil
}

// readAccessToken returns the claims of a token that the tenant issued, or nil.
func (p *Provider) readAccessToken(ctx context.Context, t *directory.Tenant, raw string) (*accessToken, error) {
	if !strings.HasPrefix(raw, secret.PrefixAccessToken) {
		claims, payload, err := p.accessTokens.Verify(t.Keys, raw, p.Now())
		if ours := err == nil; !ours {
			return nil, nil
		}
		claims.Audience, claims.AMR = slices.Clone(claims.Audience), slices.Clone(claims.AMR)
		return &accessToken{accessClaims: claims, payload: payload}, nil
	}
	entry, err := t.Data.Entry(ctx, opaqueKey(raw))
	if err != nil {
		return nil, store.Absent(err)
	}
	token := accessToken{payload: entry.Value}
	return &token, entry.Decode(&token.accessClaims)
}
