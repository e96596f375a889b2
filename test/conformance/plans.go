package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// plan is one of the suite's plans in one variant. Those of one name are counted together.
type plan struct {
	name, suiteName string
	variant         variant
	// prepare gives the tenant its settings and clients, and returns what the suite must know of them.
	prepare func(context.Context, *tenant, variant) (object, error)
}

func plans() []plan {
	openID := func(name, suiteName string, v variant) plan {
		p := plan{name, "oidcc-" + suiteName + "-certification-test-plan", v, registeredClients}
		if suiteName == "dynamic" || v["client_registration"] == "dynamic_client" {
			p.prepare = openToRegistration
		}
		return p
	}
	fapi := func(name, suiteName, authentication, binding string, more variant) plan {
		v := variant{"fapi_profile": "plain_fapi", "openid": "openid_connect", "client_auth_type": authentication, "sender_constrain": binding}
		maps.Copy(v, more)
		return plan{name, "fapi2-" + suiteName + "-final-test-plan", v, fapiClients}
	}
	signed := func(requestType string) variant {
		return variant{"fapi_request_method": "signed_non_repudiation", "fapi_response_mode": "jarm", "authorization_request_type": requestType}
	}
	static := variant{"server_metadata": "discovery", "client_registration": "static_client"}
	all := []plan{
		openID("config", "config", nil),
		openID("basic", "basic", static),
		openID("basic-self-registered", "basic", variant{"server_metadata": "discovery", "client_registration": "dynamic_client"}),
		openID("implicit", "implicit", static),
		openID("hybrid", "hybrid", static),
		openID("form-post-basic", "formpost-basic", static),
		openID("form-post-implicit", "formpost-implicit", static),
		openID("form-post-hybrid", "formpost-hybrid", static),
		fapi("fapi2-dpop", "security-profile", "private_key_jwt", "dpop", nil),
		fapi("fapi2-mtls", "security-profile", "mtls", "mtls", nil),
		fapi("fapi2-jwt-mtls", "security-profile", "private_key_jwt", "mtls", nil),
		fapi("fapi2-mtls-dpop", "security-profile", "mtls", "dpop", nil),
		fapi("fapi2-signing-dpop", "message-signing", "private_key_jwt", "dpop", signed("simple")),
		fapi("fapi2-signing-mtls", "message-signing", "mtls", "mtls", signed("rar")),
	}
	// The plans above choose their own response types.
	for _, responseType := range responseTypes {
		logout := variant{"response_type": responseType, "client_registration": "static_client"}
		all = append(all,
			openID("dynamic", "dynamic", variant{"response_type": responseType}),
			openID("rp-initiated-logout", "rp-initiated-logout", logout),
			openID("back-channel-logout", "backchannel-rp-initiated-logout", logout),
			openID("front-channel-logout", "frontchannel-rp-initiated-logout", logout))
	}
	return all
}

// label tells apart the plans of one name.
func (p plan) label() string {
	return strings.Join(append([]string{p.name}, strings.FieldsFunc(p.variant["response_type"], func(r rune) bool { return r == ' ' || r == '_' })...), "-")
}

// names returns each name once, in order.
func names(plans []plan) (names []string) {
	for _, p := range plans {
		if !slices.Contains(names, p.name) {
			names = append(names, p.name)
		}
	}
	return names
}

func choosePlans(patterns string) (chosen []plan, err error) {
	known := names(plans())
	for _, p := range plans() {
		if matches(patterns, p.name) {
			chosen = append(chosen, p)
		}
	}
	for pattern := range strings.SplitSeq(patterns, ",") {
		if !slices.ContainsFunc(known, func(name string) bool { return matches(pattern, name) }) {
			return nil, fmt.Errorf("no plan is called %q; there are %s", pattern, strings.Join(known, ", "))
		}
	}
	return chosen, nil
}
