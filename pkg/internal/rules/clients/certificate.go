package clients

import (
	"context"
	"slices"

	"github.com/go-jose/go-jose/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// checkCertificate authenticates a client by mutual TLS (RFC 8705 section 2). The
// handshake has shown that the sender holds the certificate's key.
func (reg *Registry) checkCertificate(ctx context.Context, r *oauthreq.Request, client *tenants.Client) error {
	refuse := func(format string, args ...any) error {
		trail.Of(ctx).Because(format, args...)
		return errClientAuth
	}
	switch {
	case r.Tenant.Alias == "":
		return refuse("features.mutual_tls is off, or the server has no listener for it")
	case !r.Aliased:
		return refuse("the client authenticates by certificate, so it must call mtls_endpoint_aliases")
	case len(r.Certificates) == 0:
		return refuse("the client sent no certificate, or no trusted proxy passed it on")
	}
	own := r.Certificates[0]
	if client.AuthMethod == tenants.AuthTLS {
		if err := r.Tenant.VerifyClientCertificate(r.Certificates, reg.Now()); err != nil {
			return refuse("the tenant's authorities do not vouch for the certificate: %s", err.Error())
		}
		if !client.IsSubjectOf(own) {
			return refuse("the certificate lacks the name that the client registered; its subject is '%s'", own.Subject.String())
		}
		return nil
	}
	registered, err := reg.withClientKeys(ctx, r.Tenant, client, func(keys []jose.JSONWebKey) bool {
		return slices.ContainsFunc(keys, func(k jose.JSONWebKey) bool {
			return k.Use != "enc" && len(k.Certificates) > 0 && k.Certificates[0].Equal(own)
		})
	})
	if err == nil && !registered {
		return refuse("none of the client's keys has the certificate in x5c")
	}
	return err
}
