package main

import (
	"context"
	"crypto/x509"
	"net/http"

	"github.com/go-jose/go-jose/v4"
)

const detailType = "payment"

// fapiClients prepares a tenant with the profile fapi2, and two clients as the variant
// describes them. The protected resource is userinfo.
func fapiClients(ctx context.Context, t *tenant, v variant) (object, error) {
	authority, err := newIdentity("Authority", nil)
	if err != nil {
		return nil, err
	}
	mutualTLS, signed := v["sender_constrain"] == "mtls" || v["client_auth_type"] == "mtls", v["fapi_request_method"] != ""
	settings := object{
		"policy":   object{"profile": "fapi2", "require_dpop_nonce": signed},
		"features": object{"mutual_tls": mutualTLS, "request_objects": signed, "jarm": signed},
	}
	if mutualTLS {
		settings["mutual_tls"] = object{"certificate_authorities": string(authority.certPEM())}
	}
	resource := object{}
	if v["authorization_request_type"] == "rar" {
		settings["authorization_details_types"] = []object{{"type": detailType, "description": "Make a payment"}}
		resource["richAuthorizationRequest"] = []object{{"type": detailType, "amount": "12.50"}}
	}
	if err := t.configure(ctx, settings); err != nil {
		return nil, err
	}
	if resource["resourceUrl"], err = t.userInfoURL(ctx, mutualTLS); err != nil {
		return nil, err
	}
	config := object{"resource": resource}
	// With mutual TLS, the first client has a certificate from the authority and the second its own.
	if config["client"], config["mtls"], err = fapiClient(ctx, t, v, "", authority); err != nil {
		return nil, err
	}
	config["client2"], config["mtls2"], err = fapiClient(ctx, t, v, "?dummy1=lorem&dummy2=ipsum", nil)
	if !mutualTLS {
		delete(config, "mtls")
		delete(config, "mtls2")
	}
	return config, err
}

// fapiClient registers a client, whose redirect URI has a query that the suite prescribes.
func fapiClient(ctx context.Context, t *tenant, v variant, query string, authority *identity) (client, certificate object, err error) {
	key, err := signingKey()
	if err != nil {
		return nil, nil, err
	}
	id, err := newIdentity("Client", authority)
	if err != nil {
		return nil, nil, err
	}
	published := []jose.JSONWebKey{key.Public()}
	metadata := object{
		"client_name": "FAPI client", "scope": standardScope, "grant_types": []string{"authorization_code", "refresh_token"},
		"redirect_uris": []string{t.callbacks + "/callback" + query}, "require_signed_request_object": v["fapi_request_method"] != "",
	}
	switch {
	case v["client_auth_type"] != "mtls":
		metadata["token_endpoint_auth_method"] = "private_key_jwt"
	case authority != nil:
		metadata["token_endpoint_auth_method"], metadata["tls_client_auth_subject_dn"] = "tls_client_auth", id.cert.Subject.String()
	default:
		metadata["token_endpoint_auth_method"] = "self_signed_tls_client_auth"
		published = append(published, jose.JSONWebKey{Key: id.key.Public(), KeyID: "tls", Certificates: []*x509.Certificate{id.cert}})
	}
	metadata["jwks"] = jose.JSONWebKeySet{Keys: published}
	metadata["tls_client_certificate_bound_access_tokens"] = v["sender_constrain"] == "mtls"
	metadata["dpop_bound_access_tokens"] = v["sender_constrain"] == "dpop"
	if v["authorization_request_type"] == "rar" {
		metadata["authorization_details_types"] = []string{detailType}
	}
	var created object
	err = t.post(ctx, "/clients", metadata, &created)
	client = object{"client_id": created["client_id"], "scope": "openid offline_access", "jwks": jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key}}}
	return client, object{"cert": string(id.certPEM()), "key": string(id.keyPEM())}, err
}

func (t *tenant) userInfoURL(ctx context.Context, mutualTLS bool) (any, error) {
	var metadata struct {
		UserInfo string `json:"userinfo_endpoint"`
		Aliases  object `json:"mtls_endpoint_aliases"`
	}
	issuer := api{base: t.issuer, client: t.node.client}
	err := issuer.call(ctx, http.MethodGet, "/.well-known/openid-configuration", nil, &metadata)
	if mutualTLS {
		return metadata.Aliases["userinfo_endpoint"], err
	}
	return metadata.UserInfo, err
}
