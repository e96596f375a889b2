package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// plan is one of the suite's plans in one variant.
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
	logout := variant{"response_type": "code", "client_registration": "static_client"}
	return []plan{
		openID("config", "config", nil),
		openID("basic", "basic", static),
		openID("basic-self-registered", "basic", variant{"server_metadata": "discovery", "client_registration": "dynamic_client"}),
		openID("implicit", "implicit", static),
		openID("hybrid", "hybrid", static),
		openID("form-post-basic", "formpost-basic", static),
		openID("form-post-implicit", "formpost-implicit", static),
		openID("form-post-hybrid", "formpost-hybrid", static),
		openID("dynamic", "dynamic", variant{"response_type": "code"}),
		openID("rp-initiated-logout", "rp-initiated-logout", logout),
		openID("back-channel-logout", "backchannel-rp-initiated-logout", logout),
		openID("front-channel-logout", "frontchannel-rp-initiated-logout", logout),
		fapi("fapi2-dpop", "security-profile", "private_key_jwt", "dpop", nil),
		fapi("fapi2-mtls", "security-profile", "mtls", "mtls", nil),
		fapi("fapi2-signing-dpop", "message-signing", "private_key_jwt", "dpop", signed("simple")),
		fapi("fapi2-signing-mtls", "message-signing", "mtls", "mtls", signed("rar")),
	}
}

func choosePlans(patterns string) (chosen []plan, err error) {
	var names []string
	for _, p := range plans() {
		if names = append(names, p.name); matches(patterns, p.name) {
			chosen = append(chosen, p)
		}
	}
	for pattern := range strings.SplitSeq(patterns, ",") {
		if !slices.ContainsFunc(names, func(name string) bool { return matches(pattern, name) }) {
			return nil, fmt.Errorf("no plan is called %q; there are %s", pattern, strings.Join(names, ", "))
		}
	}
	return chosen, nil
}
