package tenants

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const maxURI = 2000

// hostPattern is what may stand in a CSP source or a log line unescaped.
var hostPattern = regexp.MustCompile(`^([A-Za-z0-9._-]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?$`)

// parseURI checks what every stored URI has in common: it is absolute, plain
// ASCII, and has no fragment or credentials.
func parseURI(field, raw string) (*url.URL, error) {
	if len(raw) > maxURI {
		return nil, invalid(field, "is too long; use at most %d characters", maxURI)
	}
	if strings.ContainsFunc(raw, func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`"<>\`, r) }) {
		return nil, invalid(field, "has a space or another character that a URI cannot have; percent-encode it")
	}
	if _, fragment, ok := strings.Cut(raw, "#"); ok {
		return nil, invalid(field, "has a fragment; remove #%s", fragment)
	}
	u, err := url.Parse(raw)
	switch {
	case err != nil || !u.IsAbs() || len(raw) == len(u.Scheme)+1:
		return nil, invalid(field, "must be an absolute URI such as https://app.example.com/callback")
	case u.User != nil:
		return nil, invalid(field, "has a user name or password; remove it")
	case isWeb(u) && !hostPattern.MatchString(u.Host):
		return nil, invalid(field, "needs a host name, without wildcards")
	}
	return u, nil
}

func isWeb(u *url.URL) bool { return u.Scheme == "http" || u.Scheme == "https" }

// checkOptionalURL checks an address that we or a browser will fetch.
func checkOptionalURL(field, raw string) error {
	if raw == "" {
		return nil
	}
	u, err := parseURI(field, raw)
	if err != nil {
		return err
	}
	if u.Scheme != "https" && (u.Scheme != "http" || !IsLoopbackHost(u.Hostname())) {
		return invalid(field, "must be an https URL")
	}
	return nil
}

// browserSchemes are acted on by the browser itself, not handed to an app.
var browserSchemes = []string{
	"javascript", "data", "vbscript", "file", "blob", "about", "filesystem",
	"view-source", "ftp", "ws", "wss", "mailto", "intent", "chrome",
}

// checkRedirectURI follows RFC 6749 section 3.1.2 and RFC 8252 section 7.
func checkRedirectURI(field, raw string, native bool) error {
	u, err := parseURI(field, raw)
	switch {
	case err != nil:
		return err
	case slices.Contains(browserSchemes, u.Scheme):
		return invalid(field, "cannot use the scheme %s", u.Scheme)
	case u.Opaque != "" && !isWeb(u):
		return invalid(field, "must be an absolute URI such as https://app.example.com/callback or com.example.app:/callback")
	case !isWeb(u) && !native:
		return invalid(field, "has a custom scheme, which needs application_type native")
	}
	return nil
}

// MatchRedirectURI reports whether requested is one of the registered URIs,
// by exact string. Only the port of a loopback URI may differ (RFC 8252
// section 7.3).
func MatchRedirectURI(registered []string, requested string) bool {
	if slices.Contains(registered, requested) {
		return true
	}
	bare, ok := withoutLoopbackPort(requested)
	return ok && slices.ContainsFunc(registered, func(r string) bool {
		other, ok := withoutLoopbackPort(r)
		return ok && other == bare
	})
}

var loopbackURI = regexp.MustCompile(`^(http://(?:127\.0\.0\.1|\[::1\]|localhost))(?::[0-9]{1,5})?([/?].*)?$`)

func withoutLoopbackPort(uri string) (string, bool) {
	m := loopbackURI.FindStringSubmatch(uri)
	if m == nil {
		return "", false
	}
	return m[1] + m[2], true
}

// CheckLink checks an address that a page is to link to, such as a client's policy_uri.
func CheckLink(address string) error { return checkOptionalURL("link", address) }
