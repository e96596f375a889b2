package bearer

import (
	"cmp"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

// Config configures a [Guard]. Only Issuer is required.
type Config struct {
	// Issuer is the authorization server's issuer URL, exactly as in its metadata.
	// It must be https, or http on loopback.
	Issuer string
	// Audience is this resource's identifier, which a token's aud must include.
	// The default is Issuer, the aud of a token for which no resource was requested.
	Audience string

	// ClientID and ClientSecret, if set, have every token checked by introspection.
	// That accepts opaque tokens and sees a revocation at once.
	ClientID     string
	ClientSecret string
	// MutualTLS takes the place of ClientSecret: introspection goes to the issuer's
	// alias for mutual TLS (RFC 8705), with the certificate that HTTPClient holds.
	MutualTLS bool

	// RequireBinding refuses a token that is bound to neither a key nor a certificate.
	RequireBinding bool
	// ClientCertificate returns the certificate that a request came with, or nil. The
	// default is that of its TLS connection. Behind a proxy, believe a header only
	// if the proxy sent the request and always sets that header.
	ClientCertificate func(*http.Request) *x509.Certificate

	// PublicURL is the address at which clients reach this server's root, such as
	// https://api.example. DPoP and [Guard.Metadata] need it; without it, tokens
	// that are bound by DPoP are refused.
	PublicURL string
	// ScopesSupported is published by [Guard.Metadata].
	ScopesSupported []string
	// Replay remembers DPoP proofs. The default is in this process's memory, and
	// holds a million.
	Replay ReplayCache

	// AllowFormBody accepts a token in the access_token field of a form of up to
	// 1 MiB (RFC 6750 section 2.2).
	AllowFormBody bool

	// HTTPClient calls the issuer. Calls have a 5 s deadline and follow no redirect.
	HTTPClient *http.Client
	// Logger is told why a request got a 503. The default is slog.Default.
	Logger *slog.Logger
	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// resolve fills in the defaults and checks the result.
func (c Config) resolve() (Config, error) {
	c.Audience = cmp.Or(c.Audience, c.Issuer)
	c.PublicURL = strings.TrimSuffix(c.PublicURL, "/")
	c.ScopesSupported = slices.Clone(c.ScopesSupported)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}
	if c.ClientCertificate == nil {
		c.ClientCertificate = peerCertificate
	}
	if c.MutualTLS && (c.ClientID == "" || c.ClientSecret != "" || c.HTTPClient == nil) {
		return c, errors.New("introspection by mutual TLS needs a client id, no secret, and an HTTP client with the certificate")
	}
	if c.Replay == nil {
		c.Replay = newMemoryReplay(maxRememberedProofs, c.Now)
	}
	if c.HTTPClient == nil {
		c.HTTPClient = &http.Client{Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			ForceAttemptHTTP2:   true,
			MaxIdleConnsPerHost: 64,
			IdleConnTimeout:     time.Minute,
			TLSHandshakeTimeout: issuerTimeout,
		}}
	}
	client := *c.HTTPClient
	// A redirect could carry a token elsewhere, or fetch keys without TLS.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	c.HTTPClient = &client

	switch {
	case baseURL(c.Issuer) == nil || !secure(c.Issuer):
		return c, errors.New("the issuer must be an https URL (http only on loopback) with no user, query or fragment")
	case !quotable(c.Audience):
		return c, errors.New("the audience must be ASCII with no space, quote or backslash")
	case c.PublicURL != "" && baseURL(c.PublicURL) == nil:
		return c, errors.New("the public URL must be an http or https URL with no user, query or fragment")
	case !c.MutualTLS && (c.ClientID == "") != (c.ClientSecret == ""):
		return c, errors.New("introspection needs both a client id and a client secret")
	}
	return c, nil
}

// baseURL parses an http or https URL that a path can be appended to, or
// returns nil.
func baseURL(raw string) *url.URL {
	u, err := url.Parse(raw)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(raw, "?#") {
		return nil
	}
	return u
}

// secure reports whether traffic to a URL is hidden from the network.
func secure(raw string) bool {
	u, err := url.Parse(raw)
	if err != nil {
		return false
	}
	host := u.Hostname()
	ip, _ := netip.ParseAddr(host) // a name gives the zero Addr
	loopback := ip.IsLoopback() || host == "localhost" || strings.HasSuffix(host, ".localhost")
	return u.Scheme == "https" || u.Scheme == "http" && loopback
}

// quotable reports whether s is one or more NQCHAR (RFC 6749 appendix A), and so
// can go in a challenge as it is.
func quotable(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(c rune) bool { return c <= ' ' || c > '~' || c == '"' || c == '\\' })
}
