package oauthreq

import (
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
)

// Params are a request's parameters. One without a value is absent (RFC 6749
// section 3.1).
type Params url.Values

// ParseParams reads a query or a form body.
func ParseParams(encoded string) (Params, error) {
	// A semicolon is an ordinary character here; net/url would refuse it.
	values, err := url.ParseQuery(strings.ReplaceAll(encoded, ";", "%3B"))
	if err != nil {
		return nil, oautherr.New(oautherr.InvalidRequest, "the parameters are not correctly form-encoded")
	}
	for name, list := range values {
		if list = slices.DeleteFunc(list, func(v string) bool { return v == "" }); len(list) > 0 {
			values[name] = list
		} else {
			delete(values, name)
		}
	}
	return Params(values), nil
}

// Get returns a parameter, or nothing if it is absent or repeated.
func (p Params) Get(name string) string {
	if len(p[name]) != 1 {
		return ""
	}
	return p[name][0]
}

// Has reports whether a parameter is present.
func (p Params) Has(name string) bool { return len(p[name]) > 0 }

// Encode is the inverse of ParseParams.
func (p Params) Encode() string { return url.Values(p).Encode() }

// Required returns a parameter that must be present.
func (p Params) Required(name string) (string, error) {
	if value := p.Get(name); value != "" {
		return value, nil
	}
	return "", oautherr.New(oautherr.InvalidRequest, "%s is required", name)
}

// CheckRepeats refuses a repeated parameter (RFC 6749 section 3.1), but for
// the two that RFC 8707 and RFC 8693 let repeat.
func (p Params) CheckRepeats() error {
	for name, list := range p {
		if len(list) > 1 && name != "resource" && name != "audience" {
			return oautherr.New(oautherr.InvalidRequest, "%s is repeated; send it once", name)
		}
	}
	return nil
}

// WithoutCredentials returns a copy that holds nothing to authenticate the client with.
func (p Params) WithoutCredentials() Params {
	rest := make(Params, len(p))
	for name, list := range p {
		if name != "client_secret" && name != "client_assertion" && name != "client_assertion_type" {
			rest[name] = list
		}
	}
	return rest
}
