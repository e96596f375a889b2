package tenants

import (
	"errors"
	"fmt"
	"strings"
)

// The addresses at which clients are asked for a certificate (RFC 8705 section 5).
// One origin serves every tenant by its slug, however the issuer is routed.

const routingAlias = "alias"

// WithAliases returns the site with an origin for mutual TLS.
func (s Site) WithAliases(origin string) (Site, error) {
	alias, err := NewSite(origin, "")
	switch {
	case err != nil:
		return s, errors.New(strings.Replace(err.Error(), "the public URL", "the mutual TLS URL", 1))
	case !alias.Secure():
		return s, errors.New("the mutual TLS URL must be https")
	case alias.URL() == s.URL():
		return s, fmt.Errorf("the mutual TLS URL needs another host name or port than %s, or browsers would be asked for a certificate", s.URL())
	}
	s.aliases = alias.URL()
	return s, nil
}

// Alias stands for the issuer in the addresses of the tenant's endpoints for mutual
// TLS. It is empty unless both the site and the tenant offer that.
func (s Site) Alias(t *Tenant) string {
	if s.aliases == "" || !t.Features.MutualTLS {
		return ""
	}
	return s.aliases + "/t/" + t.Slug
}

// AliasRoute is PathRoute for a request to the origin for mutual TLS.
func AliasRoute(path string) (route Route, rest string) {
	if route, rest = PathRoute(path); route.Routing != "" {
		route.Routing = routingAlias
	}
	return route, rest
}
