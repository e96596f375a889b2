package main

import "testing"

const withMessages = `slug: acme
name: Acme
signing: {id_token_alg: ES256}
features: {request_objects: true, jarm: true}
clients:
  - client_id: app
    token_endpoint_auth_method: private_key_jwt
    jwks_uri: https://app.example/jwks
    redirect_uris: [https://app.example/callback]
    request_uris: ["https://app.example/request#1"]
    request_object_signing_alg: Ed25519
    require_signed_request_object: true
    authorization_signed_response_alg: ES256
    userinfo_signed_response_alg: ES256
    frontchannel_logout_uri: https://app.example/out
    frontchannel_logout_session_required: true
    default_max_age: 0
    subject_type: pairwise
    sector_identifier_uri: https://app.example/sector
`

func TestApplySignedMessagesAndSubjects(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: withMessages}
	a.steps(a.apply(a.edited()), "+ tenant acme", "+ client app")
	exported := a.ok("export", "acme")
	a.says(exported, "request_objects: true", "jarm: true", "request#1", "default_max_age: 0", "subject_type: pairwise", "frontchannel_logout_session_required: true")
	a.says(a.apply(a.file(exported)), "No changes.")
	a.says(a.apply(a.edited("default_max_age: 0", "default_max_age: 1h")), "default_max_age: 0 -> 3600")
	a.says(a.apply(a.edited("app.example/sector", "other.example/sector"), "--dry-run"), "its users get other subjects")
}
