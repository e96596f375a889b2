package oauth

import (
	"context"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
)

// Request objects (RFC 9101) are verified once, on arrival. A ticket then holds their
// parameters, so one that expires while its user signs in still gets its answer.

func hasRequestObject(r *oauthreq.Request) bool {
	return r.Tenant.Features.RequestObjects && (r.Params.Has("request") || r.Params.Has("request_uri"))
}

// signedTicket reads a request object at the authorization endpoint. Its errors are
// for a page, since nothing that names a redirect URI can be trusted yet.
func (p *Provider) signedTicket(ctx context.Context, r *oauthreq.Request) (Ticket, error) {
	client, err := p.namedClient(ctx, r.Tenant, r.Params, r.Source)
	if err != nil {
		return Ticket{}, err
	}
	signed, err := p.Clients.ReadRequestObject(ctx, r, client)
	if err != nil {
		return Ticket{}, err
	}
	return Ticket{Query: signed.Params.Encode(), SignedWith: signed.Algorithm}, nil
}

// checkSignature holds the way in which a request came against the settings of now.
func (a *Authorization) checkSignature() error {
	switch signed := a.Ticket.SignedWith != ""; {
	case !signed && a.Client.RequireSignedRequest: // section 10.5
		return invalidRequest("this client must send its authorization requests as signed request objects")
	case !signed:
		return nil
	case !a.Tenant.Features.RequestObjects:
		return oautherr.New(oautherr.RequestNotSupported, "request objects are not supported")
	}
	return clients.CheckRequestAlgorithm(a.Tenant, a.Client, a.Ticket.SignedWith)
}
