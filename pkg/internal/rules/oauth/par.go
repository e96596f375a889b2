package oauth

import (
	"context"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Pushed authorization requests: RFC 9126.

const (
	pushedPrefix   = "urn:ietf:params:oauth:request_uri:"
	pushedLifetime = 90 * time.Second
	// InteractionLifetime is how long a person has to sign in and decide.
	InteractionLifetime = 30 * time.Minute
)

// PushResponse is the reply of section 2.2.
type PushResponse struct {
	RequestURI string `json:"request_uri"`
	ExpiresIn  int    `json:"expires_in"`
}

// Push is the pushed authorization request endpoint.
func (p *Provider) Push(ctx context.Context, r *oauthreq.Request) (*PushResponse, error) {
	if !r.Tenant.Features.PAR {
		return nil, oautherr.ErrOff
	}
	client, err := p.Clients.Authenticate(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.Params.Has("request_uri") {
		return nil, invalidRequest("request_uri cannot be pushed")
	}
	params, signedWith := r.Params.WithoutCredentials(), ""
	if hasRequestObject(r) { // section 3
		signed, err := p.Clients.ReadRequestObject(ctx, r, client)
		if err != nil {
			return nil, err
		}
		params, signedWith = signed.Params, signed.Algorithm
	}
	params["client_id"] = []string{client.ID}
	key, err := p.proveKey(ctx, r, "")
	if err != nil {
		return nil, err
	}
	if key != "" { // RFC 9449 10.1
		if params.Has("dpop_jkt") && params.Get("dpop_jkt") != key {
			return nil, oautherr.New(oautherr.InvalidDPoPProof, "dpop_jkt is not the thumbprint of the proof's key")
		}
		params["dpop_jkt"] = []string{key}
	}
	uri := secret.Token(pushedPrefix)
	ticket := Ticket{Query: params.Encode(), SignedWith: signedWith, Pushed: pushedKey(client.ID, uri)}
	if _, err := p.Resume(ctx, r.Tenant, ticket, r.Source); err != nil {
		return nil, err
	}
	if err := p.limitPublicRequests(ctx, r, client); err != nil {
		return nil, err
	}
	if err := r.Tenant.Data.AddEntry(ctx, store.NewEntry(ticket.Pushed, ticket, p.Now().Add(pushedLifetime))); err != nil {
		return nil, err
	}
	return &PushResponse{RequestURI: uri, ExpiresIn: int(pushedLifetime / time.Second)}, nil
}

// pushedKey holds the client's id, so that no other client finds the request.
func pushedKey(clientID, uri string) store.Key { return store.NewKey("pushed", clientID, uri) }

// pushedTicket finds a pushed request. The page can be reloaded until the
// request expires or is approved (section 4).
func pushedTicket(ctx context.Context, r *oauthreq.Request, uri string) (ticket Ticket, err error) {
	entry, err := r.Tenant.Data.Entry(ctx, pushedKey(r.Params.Get("client_id"), uri))
	if errors.Is(err, store.ErrNotFound) || !r.Tenant.Features.PAR {
		return ticket, oautherr.New(oautherr.InvalidRequestURI, "request_uri is unknown, expired, used or another client's")
	}
	if err != nil {
		return ticket, err
	}
	err = entry.Decode(&ticket)
	return ticket, err
}

// spendPushed lets a pushed request be approved once. Its entry may have
// expired while the user was signing in, so the use has a record of its own.
func (p *Provider) spendPushed(key store.Key) func(context.Context, *store.Tenant) error {
	return func(ctx context.Context, tx *store.Tenant) error {
		used := &store.Entry{Key: store.NewKey("pushed-used", string(key)), ExpiresAt: p.Now().Add(pushedLifetime + InteractionLifetime)}
		if err := tx.AddEntry(ctx, used); errors.Is(err, store.ErrDuplicate) {
			return store.ErrStale
		} else if err != nil {
			return err
		}
		_, err := tx.TakeEntry(ctx, key)
		return store.Absent(err)
	}
}
