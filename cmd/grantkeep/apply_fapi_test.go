package main

import "testing"

const withProfile = `slug: acme
name: Acme
policy: {profile: fapi2}
features: {mutual_tls: true}
authorization_details_types:
  - {type: payment, description: Make this payment, required: [amount]}
clients:
  - client_id: till
    grant_types: [client_credentials]
    token_endpoint_auth_method: tls_client_auth
    tls_client_auth_subject_dn: CN=till,O=Acme
    tls_client_certificate_bound_access_tokens: true
    authorization_details_types: [payment]
`

func TestApplyTheProfileAndWhatItBuildsOn(t *testing.T) {
	a := appliedTenant{adminShell: newAdminShell(t), slug: "acme", text: withProfile}
	a.apply(a.file("slug: acme\nname: Acme\n"))
	standard := a.ok("export", "acme")
	a.apply(a.edited())
	exported := a.ok("export", "acme")
	a.says(exported, "profile: fapi2", "mutual_tls: true", "Make this payment", "CN=till,O=Acme", "tls_client_certificate_bound_access_tokens: true")
	a.says(a.apply(a.file(exported)), "No changes.")
	a.says(a.apply(a.edited()), "No changes.")
	a.says(a.fails("apply", "-f", a.edited("type: payment", "type: two words")), ":6: authorization_details_types[0].type must be")

	a.ok("apply", "--prune", "-f", a.file(standard))
	if got := a.ok("export", "acme"); got != standard {
		t.Errorf("the standard settings are not back:\n%s", got)
	}
}
