package tenants

import (
	"net/url"
	"slices"
	"strings"
)

// The subject types (OpenID Connect Core section 8).
const (
	SubjectPublic   = "public"
	SubjectPairwise = "pairwise"
)

// Sector names the clients that know a user by the same pairwise subject as this
// one (section 8.1). It is empty for a client that gets public subjects.
func (c *Client) Sector() string {
	if c.SubjectType != SubjectPairwise {
		return ""
	}
	if host := c.SectorHost(); host != "" {
		return "host " + host
	}
	return "client " + c.ID
}

// SectorHost returns the host that stands for a pairwise client's sector, or
// nothing if the client is a sector of its own.
func (c *Client) SectorHost() string {
	if c.SectorIdentifierURI != "" {
		return webHost(c.SectorIdentifierURI)
	}
	if len(c.RedirectURIs) == 0 {
		return ""
	}
	host := webHost(c.RedirectURIs[0])
	if c.SelfRegistered() && IsLoopbackHost(host) {
		return "" // any application can listen there
	}
	return host
}

// webHost is empty for a custom scheme, after which anybody can write any host.
func webHost(uri string) string {
	if u, err := url.Parse(uri); err == nil && isWeb(u) {
		return strings.ToLower(u.Hostname())
	}
	return ""
}

func (m *ClientMetadata) checkSector() error {
	elsewhere := func(uri string) bool { return webHost(uri) != webHost(m.RedirectURIs[0]) }
	if m.SubjectType == SubjectPairwise && m.SectorIdentifierURI == "" && slices.ContainsFunc(m.RedirectURIs, elsewhere) {
		return invalid("sector_identifier_uri", "is required for pairwise subjects, since the redirect_uris have more than one host")
	}
	return firstError(
		checkOptionalOneOf("subject_type", m.SubjectType, SubjectPublic, SubjectPairwise),
		checkOptionalURL("sector_identifier_uri", m.SectorIdentifierURI),
	)
}
