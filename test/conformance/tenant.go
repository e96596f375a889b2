package main

import (
	"context"
	"crypto/rand"
	"maps"
	"net/http"
	"strings"
)

// The users of every tenant. The second never consents, so is always asked.
const (
	username = "tester"
	refuser  = "refuser"
)

// tenant is the tenant that one plan runs against.
type tenant struct {
	node                   *node
	slug, issuer, password string
	// callbacks is the base of the suite's addresses for this plan.
	callbacks string
	// selfRegistered is set if the suite registers its own clients.
	selfRegistered bool
}

// setUp makes a plan's tenant, and returns the suite's configuration for it.
func setUp(ctx context.Context, s *suite, n *node, p plan) (*tenant, object, error) {
	// A run of the suite interrupts any other that has the same alias.
	alias := p.name + "-" + strings.ToLower(rand.Text()[:6])
	t := &tenant{node: n, slug: p.label(), password: rand.Text(), callbacks: s.url + "/test/a/" + alias}
	var created struct{ Issuer string }
	if err := n.call(ctx, http.MethodPost, "/tenants", object{"slug": t.slug, "name": "Conformance"}, &created); err != nil {
		return nil, nil, err
	}
	t.issuer = created.Issuer
	for _, name := range []string{username, refuser} {
		if err := t.post(ctx, "/users", t.user(name), nil); err != nil {
			return nil, nil, err
		}
	}
	config, err := p.prepare(ctx, t, p.variant)
	if err != nil {
		return nil, nil, err
	}
	maps.Copy(config, object{
		"alias": alias, "description": "Grantkeep: " + p.label(),
		"server":  object{"discoveryUrl": t.issuer + "/.well-known/openid-configuration"},
		"options": object{"browsercontrol_css_enable": false},
		"browser": t.usualBrowsing(), "override": t.specialBrowsing(),
	})
	return t, config, nil
}

func (t *tenant) post(ctx context.Context, path string, body, reply any) error {
	return t.node.call(ctx, http.MethodPost, "/tenants/"+t.slug+path, body, reply)
}

func (t *tenant) configure(ctx context.Context, settings object) error {
	return t.node.call(ctx, http.MethodPatch, "/tenants/"+t.slug, settings, nil)
}

// user has every standard claim, since the suite warns of any that is missing.
func (t *tenant) user(name string) object {
	return object{
		"username": name, "password": t.password, "name": "Test User", "email": name + "@example.com", "email_verified": true,
		"profile": object{
			"given_name": "Test", "middle_name": "Middle", "family_name": "User", "nickname": name, "gender": "other",
			"profile": t.callbacks + "/profile", "picture": t.callbacks + "/picture", "website": t.callbacks + "/website",
			"birthdate": "2000-01-01", "zoneinfo": "Europe/London", "locale": "en-GB",
			"phone_number": "+15555550100", "phone_number_verified": true,
			"address": object{
				"formatted": "1 Example Street, Example", "street_address": "1 Example Street",
				"locality": "Example", "region": "Example", "postal_code": "00000", "country": "GB",
			},
		},
	}
}
