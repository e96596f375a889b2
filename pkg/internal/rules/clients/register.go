package clients

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// Dynamic client registration: RFC 7591, and its management: RFC 7592.

// Registration is the client information response (RFC 7592 section 3).
type Registration struct {
	ClientID        string `json:"client_id"`
	IssuedAt        int64  `json:"client_id_issued_at"`
	Secret          string `json:"client_secret,omitempty"`
	SecretExpiresAt *int64 `json:"client_secret_expires_at,omitempty"`
	Token           string `json:"registration_access_token"`
	URI             string `json:"registration_client_uri"`
	// Name takes the place of the metadata's, to be left out when it is empty.
	Name string `json:"client_name,omitempty"`
	tenants.ClientMetadata
}

func describeRegistration(r *oauthreq.Request, client *tenants.Client, clientSecret, token string) *Registration {
	reply := &Registration{
		ClientID: client.ID, IssuedAt: client.CreatedAt.Unix(), Secret: clientSecret, Token: token,
		URI: r.Tenant.Issuer + oauthreq.PathRegister + "/" + client.ID, Name: client.Name, ClientMetadata: client.ClientMetadata,
	}
	reply.ResponseTypes = sets.Intersect(client.AllowedResponseTypes(), r.Tenant.ResponseTypes())
	if reply.IDTokenAlg != "" {
		reply.IDTokenAlg = IDTokenAlgorithm(r.Tenant, client)
	}
	if client.UsesSecret() {
		reply.SecretExpiresAt = new(int64(0))
	}
	return reply
}

// bearerToken returns the token in the Authorization header.
func bearerToken(r *oauthreq.Request) (string, error) {
	scheme, token, err := r.Credentials()
	if err == nil && scheme != "bearer" {
		err = oautherr.ErrNoToken
	}
	return token, err
}

// Register is the registration endpoint.
func (reg *Registry) Register(ctx context.Context, r *oauthreq.Request, document []byte) (*Registration, error) {
	if err := reg.mayRegister(ctx, r); err != nil {
		return nil, err
	}
	token := secret.Token(secret.PrefixRegistrationToken)
	client := &tenants.Client{ID: secret.ID(), Origin: tenants.OriginDynamic, RegistrationHash: secret.Hash(token)}
	if err := reg.adoptMetadata(r.Tenant, client, document, tenants.AuthSecretBasic); err != nil {
		return nil, err
	}
	clientSecret := reg.FitSecret(client, false)
	if err := reg.admit(ctx, r.Tenant, client, r.Source); err != nil {
		return nil, err
	}
	return describeRegistration(r, client, clientSecret, token), nil
}

func (reg *Registry) mayRegister(ctx context.Context, r *oauthreq.Request) error {
	mode := r.Tenant.Registration.Mode
	token, err := bearerToken(r)
	switch {
	case mode == tenants.RegistrationClosed:
		return oautherr.ErrOff
	case mode == tenants.RegistrationOpen && errors.Is(err, oautherr.ErrNoToken):
		return reg.spendAnonymous(ctx, r.Tenant, "register", r.Source)
	case err != nil:
		return err
	}
	if _, err = r.Tenant.Data.InitialTokenByToken(ctx, token); errors.Is(err, store.ErrNotFound) {
		return oautherr.RefuseToken("the initial access token is unknown or expired")
	}
	return err
}

// registeredClient authenticates a management request.
func registeredClient(ctx context.Context, r *oauthreq.Request, id string) (*tenants.Client, string, error) {
	token, err := bearerToken(r)
	if err != nil {
		return nil, "", err
	}
	client, err := r.Tenant.Data.Client(ctx, id)
	if store.Absent(err) != nil {
		return nil, "", err
	}
	if client == nil || client.Disabled || client.Origin != tenants.OriginDynamic || !secret.Equal(client.RegistrationHash, secret.Hash(token)) {
		return nil, "", oautherr.RefuseToken("the registration access token is not this client's")
	}
	return client, token, nil
}

// ReadRegistration follows RFC 7592 section 2.1. Only a hash of the client's
// secret is kept, so the reply has none.
func (*Registry) ReadRegistration(ctx context.Context, r *oauthreq.Request, id string) (*Registration, error) {
	client, token, err := registeredClient(ctx, r, id)
	if err != nil {
		return nil, err
	}
	return describeRegistration(r, client, "", token), nil
}

// UpdateRegistration follows RFC 7592 section 2.2.
func (reg *Registry) UpdateRegistration(ctx context.Context, r *oauthreq.Request, id string, document []byte) (*Registration, error) {
	client, token, err := registeredClient(ctx, r, id)
	if err != nil {
		return nil, err
	}
	var claimed struct {
		ID     string `json:"client_id"`
		Secret string `json:"client_secret"`
	}
	if json.Unmarshal(document, &claimed) != nil || claimed.ID != client.ID {
		return nil, badMetadata("the metadata must be a JSON object with this client's client_id")
	}
	isOurs := func(s tenants.ClientSecret) bool { return secret.Equal(s.Hash, secret.Hash(claimed.Secret)) }
	if claimed.Secret != "" && !slices.ContainsFunc(client.Secrets, isOurs) {
		return nil, badMetadata("client_secret cannot be chosen; send the current one or none")
	}
	// Each update is audited, and makes every node read the tenant again.
	if err := reg.spendAnonymous(ctx, r.Tenant, "update-registration", r.Source); err != nil {
		return nil, err
	}
	usedSecret := client.UsesSecret()
	if err := reg.adoptMetadata(r.Tenant, client, document, tenants.AuthSecretBasic); err != nil {
		return nil, err
	}
	clientSecret := reg.FitSecret(client, usedSecret)
	if err := reg.storeAdopted(ctx, r.Tenant, client, r.Source); errors.Is(err, store.ErrStale) {
		return nil, oautherr.Unavailable(err)
	} else if err != nil {
		return nil, err
	}
	return describeRegistration(r, client, clientSecret, token), nil
}

// DeleteRegistration follows RFC 7592 section 2.3.
func (*Registry) DeleteRegistration(ctx context.Context, r *oauthreq.Request, id string) error {
	client, _, err := registeredClient(ctx, r, id)
	if err != nil {
		return err
	}
	return store.Absent(r.Tenant.Data.Change(ctx, selfEvent("client.delete", client, r.Source), func(tx *store.Tenant) error {
		return tx.DeleteClient(ctx, client.ID)
	}))
}
