package clients

import (
	"context"
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/tenants"
)

// What a self-registered client must show before it gets a sector's subjects, or has
// browsers load an address. An administrator's word needs no such proof.

// fitSubjectType keeps a metadata document to the type that it was first read with.
// It is read again unasked, which must not change who its users are. And no client
// leaves pairwise subjects by itself: an administrator may have chosen them for it.
func fitSubjectType(client *tenants.Client, m *tenants.ClientMetadata) {
	if client.SubjectType == tenants.SubjectPairwise || (client.Origin == tenants.OriginDocument && !client.CreatedAt.IsZero()) {
		m.SubjectType = client.SubjectType
	}
	if m.SubjectType != tenants.SubjectPairwise {
		m.SectorIdentifierURI = ""
	}
}

// checkAddresses is for a client that is valid.
func (reg *Registry) checkAddresses(ctx context.Context, client *tenants.Client) error {
	origin := func(u *url.URL) string { return u.Scheme + "://" + u.Host }
	if uri := client.FrontchannelLogoutURI; uri != "" && !besideRedirectURI(client, uri, origin) { // Front-Channel Logout 2
		return &tenants.FieldError{Field: "frontchannel_logout_uri", Problem: "must have the scheme, host and port of one of the redirect_uris"}
	}
	if client.SubjectType != tenants.SubjectPairwise || client.SectorHost() == "" {
		return nil
	}
	// Anybody can name another's redirect URI, so the sector's subjects go nowhere else.
	redirected := []string{tenants.GrantAuthorizationCode, tenants.GrantImplicit, tenants.GrantRefreshToken, tenants.GrantClientCredentials}
	if others := sets.Subtract(client.GrantTypes, redirected); len(others) > 0 {
		return &tenants.FieldError{Field: "grant_types", Problem: "has " + others[0] + ", which cannot give the pairwise subjects of a host; register another client for it"}
	}
	if uri := client.BackchannelLogoutURI; uri != "" && !besideRedirectURI(client, uri, (*url.URL).Hostname) {
		return &tenants.FieldError{Field: "backchannel_logout_uri", Problem: "must have the host of one of the redirect_uris, for pairwise subjects"}
	}
	return reg.checkSectorDocument(ctx, client)
}

// besideRedirectURI reports whether an address has a part in common with a redirect URI.
func besideRedirectURI(client *tenants.Client, uri string, part func(*url.URL) string) bool {
	ours, err := url.Parse(uri)
	return err == nil && slices.ContainsFunc(client.RedirectURIs, func(redirect string) bool {
		u, err := url.Parse(redirect)
		return err == nil && strings.EqualFold(part(u), part(ours))
	})
}

// checkSectorDocument follows OpenID Connect Dynamic Client Registration section 5.
func (reg *Registry) checkSectorDocument(ctx context.Context, client *tenants.Client) error {
	if client.SectorIdentifierURI == "" {
		return nil
	}
	var listed []string
	body, err := reg.fetch(ctx, client.SectorIdentifierURI)
	if err != nil || json.Unmarshal(body, &listed) != nil || len(sets.Subtract(client.RedirectURIs, listed)) > 0 {
		return &tenants.FieldError{Field: "sector_identifier_uri", Problem: "must serve a JSON array that has every one of the redirect_uris"}
	}
	return nil
}
