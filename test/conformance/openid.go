package main

import (
	"context"
	"strings"
)

const standardScope = "openid profile email address phone offline_access"

var (
	grantTypes    = []string{"authorization_code", "implicit", "refresh_token"}
	responseTypes = []string{"code", "id_token", "id_token token", "code id_token", "code token", "code id_token token"}
)

// registeredClients prepares a tenant with the default settings, whose administrator
// registers the suite's clients.
func registeredClients(ctx context.Context, t *tenant, _ variant) (object, error) {
	config := object{}
	for slot, method := range map[string]string{"client": "client_secret_basic", "client2": "client_secret_basic", "client_secret_post": "client_secret_post"} {
		metadata := object{
			"client_name": slot, "token_endpoint_auth_method": method, "scope": standardScope,
			"grant_types": grantTypes, "response_types": responseTypes,
			"redirect_uris": []string{t.callbacks + "/callback"}, "post_logout_redirect_uris": []string{t.callbacks + "/post_logout_redirect"},
		}
		// A module fails on a notice that it does not expect.
		switch {
		case strings.HasPrefix(t.slug, "back-channel"):
			metadata["backchannel_logout_uri"] = t.callbacks + "/backchannel_logout"
		case strings.HasPrefix(t.slug, "front-channel"):
			metadata["frontchannel_logout_uri"], metadata["frontchannel_logout_session_required"] = t.callbacks+"/frontchannel_logout", true
		}
		var created object
		if err := t.post(ctx, "/clients", metadata, &created); err != nil {
			return nil, err
		}
		config[slot] = object{"client_id": created["client_id"], "client_secret": created["client_secret"]}
	}
	return config, nil
}

// openToRegistration prepares a tenant at which the suite registers its own clients.
func openToRegistration(ctx context.Context, t *tenant, _ variant) (object, error) {
	t.selfRegistered = true
	err := t.configure(ctx, object{
		"features":     object{"request_objects": true},
		"registration": object{"mode": "token", "grant_types": grantTypes, "scope": standardScope},
	})
	if err != nil {
		return nil, err
	}
	var created struct{ Token string }
	err = t.post(ctx, "/registration-tokens", object{"name": "suite"}, &created)
	return object{
		"client":  object{"client_name": "client", "initial_access_token": created.Token},
		"client2": object{"client_name": "client2", "initial_access_token": created.Token},
	}, err
}
