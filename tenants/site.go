package tenants

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Site is where an installation is reached. It builds every issuer from its
// configuration alone, and finds the tenant that a request is for.
type Site struct {
	origin
	baseDomain string
	// aliases is the origin for mutual TLS, if there is one.
	aliases string
	// console is zero unless the console has an origin of its own.
	console origin
}

type origin struct {
	scheme, host string
	// port is empty or begins with a colon.
	port string
}

// NewSite checks a public URL, and the optional domain under which tenants get
// subdomains.
func NewSite(publicURL, baseDomain string) (Site, error) {
	u, err := url.Parse(publicURL)
	switch {
	case err != nil || u.Hostname() == "" || (u.Scheme != "http" && u.Scheme != "https"):
		return Site{}, errors.New("the public URL must look like https://auth.example.com")
	case u.User != nil || strings.Trim(u.Path, "/") != "" || strings.ContainsAny(publicURL, "?#"):
		return Site{}, errors.New("the public URL must have no user, path, query or fragment")
	}
	s := Site{origin: origin{scheme: u.Scheme, host: hostName(u.Host)}, baseDomain: hostName(baseDomain)}
	if !hostPattern.MatchString(u.Host) {
		return Site{}, errors.New("the public URL needs a plain host name; give an international one in its xn-- form")
	}
	if u.Port() != "" {
		port, err := strconv.ParseUint(u.Port(), 10, 16)
		if err != nil || port == 0 {
			return Site{}, errors.New("the public URL's port must be between 1 and 65535")
		}
		if port != map[string]uint64{"http": 80, "https": 443}[u.Scheme] {
			s.port = fmt.Sprint(":", port)
		}
	}
	if s.scheme == "http" && !IsLoopbackHost(s.host) {
		return Site{}, fmt.Errorf("the public URL may be plain http only on loopback; use https://%s", s.host)
	}
	if baseDomain != "" && (strings.Contains(baseDomain, ":") || !isDomain("a."+s.baseDomain)) {
		return Site{}, errors.New("the base domain must be a host name such as auth.example.com")
	}
	return s, nil
}

// IsLoopbackHost reports whether a host, without its port, names this machine.
func IsLoopbackHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.IsLoopback()
	}
	host = strings.ToLower(host)
	return host == "localhost" || strings.HasSuffix(host, ".localhost")
}

// hostName reduces a Host header to a lower-case name or bare IP address.
func hostName(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.TrimSuffix(strings.Trim(host, "[]"), "."))
}

// URL is the public URL in its one canonical form.
func (s Site) URL() string {
	if strings.Contains(s.host, ":") {
		return s.scheme + "://[" + s.host + "]" + s.port
	}
	return s.scheme + "://" + s.host + s.port
}

// Secure reports whether the public URL is https.
func (s Site) Secure() bool { return s.scheme == "https" }

// Loopback reports whether the public URL names this machine.
func (s Site) Loopback() bool { return IsLoopbackHost(s.host) }

// DefaultRouting is how a new tenant is reached unless the operator chooses.
func (s Site) DefaultRouting() string {
	if s.baseDomain != "" {
		return RoutingSubdomain
	}
	return RoutingPath
}

// Issuer is the tenant's one issuer identifier.
func (s Site) Issuer(t *Tenant) string {
	switch {
	case t.Routing == RoutingDomain:
		return s.originOf(t.Domain)
	case t.Routing == RoutingSubdomain && s.baseDomain != "":
		return s.originOf(t.Slug + "." + s.baseDomain)
	}
	return s.URL() + "/t/" + t.Slug
}

// originOf gives a tenant's own host the site's scheme and port, but never plain
// http off loopback.
func (s Site) originOf(host string) string {
	if s.Secure() || IsLoopbackHost(host) {
		return s.scheme + "://" + host + s.port
	}
	return "https://" + host
}

// Check reports whether the site can serve the tenant as it is routed.
func (s Site) Check(t *Tenant) error {
	switch {
	case t.Routing == RoutingSubdomain && s.baseDomain == "":
		return invalid("routing", "cannot be subdomain: the server has no base domain")
	case t.Routing == RoutingSubdomain && slices.Contains([]string{s.host, s.console.host}, t.Slug+"."+s.baseDomain):
		return invalid("slug", "would take the server's own host name; choose another")
	case t.Domain != "" && (t.Domain == s.console.host || s.HostRoute(t.Domain).Routing != RoutingDomain):
		return invalid("domain", "is the server's own or lies under its base domain; choose another")
	}
	return nil
}

// Route is how a request names a tenant. The zero Route names none.
type Route struct {
	Routing string
	// Name is a slug, or for RoutingDomain a host name.
	Name string
}

// Reaches reports whether r leads to the tenant's issuer. A tenant answers by
// no other route.
func (s Site) Reaches(r Route, t *Tenant) bool {
	switch {
	case r.Routing == routingAlias:
		return r.Name == t.Slug && s.Alias(t) != ""
	case t.Routing == RoutingDomain:
		return r == Route{RoutingDomain, t.Domain}
	case t.Routing == RoutingSubdomain && s.baseDomain != "":
		return r == Route{RoutingSubdomain, t.Slug}
	}
	return r == Route{RoutingPath, t.Slug}
}

// HostRoute returns the route that a Host header may name.
func (s Site) HostRoute(host string) Route {
	name := hostName(host)
	if name == s.host || name == s.baseDomain {
		return Route{}
	}
	if s.baseDomain != "" {
		if slug, ok := strings.CutSuffix(name, "."+s.baseDomain); ok {
			return Route{RoutingSubdomain, slug}
		}
	}
	if isDomain(name) {
		return Route{RoutingDomain, name}
	}
	return Route{}
}

// PathRoute returns the route that a path names, and the path under the
// issuer. It knows the path-inserted well-known form of RFC 8414 section 3.1.
func PathRoute(path string) (route Route, rest string) {
	if after, ok := strings.CutPrefix(path, "/t/"); ok {
		slug, _, _ := strings.Cut(after, "/")
		return Route{RoutingPath, slug}, after[len(slug):]
	}
	if strings.HasPrefix(path, "/.well-known/") {
		if document, slug, ok := strings.Cut(path, "/t/"); ok {
			return Route{RoutingPath, slug}, document
		}
	}
	return Route{}, path
}
