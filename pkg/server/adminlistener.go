package server

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/tenants"
)

// AdminConfig says where the console and the admin API answer. With Listen or Hosts,
// they do so only under the hosts of the public URL and of URL, and those in Hosts.
type AdminConfig struct {
	// Listen is a host and port. With one, Config.Listen serves only issuers.
	Listen string
	// URL is where people reach that listener, and what the console's links and passkeys
	// are for. If it is https, the listener has Config.TLSCert. The default, where no
	// proxy ends TLS, is the public URL with the listener's port.
	URL string
	// Hosts lists further host names and IP addresses.
	Hosts []string
}

func isLoopback(bound net.Addr) bool {
	address, _ := netip.ParseAddrPort(bound.String())
	return address.Addr().IsLoopback()
}

func portOf(bound net.Addr) string {
	_, port, _ := net.SplitHostPort(bound.String())
	return port
}

// withConsole adds the admin URL to the site, under the rules that Config.site has for the public one.
func (c Config) withConsole(site tenants.Site, bound net.Addr) (tenants.Site, error) {
	address := c.Admin.URL
	if address == "" {
		if site.Secure() && c.TLSCert == "" {
			return site, errors.New("--admin-listen needs --admin-url, the address at which people reach that listener")
		}
		scheme, _, _ := strings.Cut(site.URL(), ":")
		address = scheme + "://" + net.JoinHostPort(site.Host(), portOf(bound))
	}
	site, err := site.WithConsole(address)
	switch secure := site.Console().Secure(); {
	case err != nil || isLoopback(bound):
		return site, err
	case secure && c.TLSCert == "" && len(c.TrustedProxies) == 0:
		return site, errors.New("the admin URL is https but its listener would have no TLS; give the server a certificate, or name the proxy in front of it as trusted")
	case !secure && site.Secure():
		return site, errors.New("the admin URL is plain http, so --admin-listen must be a loopback address")
	}
	return site, nil
}

var listedHost = regexp.MustCompile(`^[A-Za-z0-9_-]+(\.[A-Za-z0-9_-]+)*\.?$`)

func (c Config) checkAdmin(site tenants.Site) error {
	if c.Admin.Listen == "" && c.Admin.URL != "" {
		return errors.New("--admin-url is the address of a listener; give --admin-listen")
	}
	if !site.Console().Loopback() && c.OperatorToken != "" && len(c.OperatorToken) < minOperatorToken {
		return errShortOperatorToken
	}
	for _, host := range c.Admin.Hosts {
		host = strings.TrimSpace(host)
		if _, err := netip.ParseAddr(strings.Trim(host, "[]")); err != nil && !listedHost.MatchString(host) {
			return fmt.Errorf("--admin-hosts: %q is not a host name or an IP address; give no scheme, port or wildcard", host)
		}
		if c.Admin.Listen == "" && site.HostRoute(host).Routing == tenants.RoutingSubdomain {
			return fmt.Errorf("--admin-hosts: %s lies under the base domain, whose names are tenants'", host)
		}
	}
	return nil
}

func (s *Server) listenForAdmin(ctx context.Context) (err error) {
	if s.cfg.Admin.Listen == "" {
		return s.cfg.checkAdmin(s.site)
	}
	if s.adminListener, err = s.bind(ctx, s.cfg.Admin.Listen); err != nil {
		return err
	}
	if s.site, err = s.cfg.withConsole(s.site, s.adminListener.Addr()); err != nil {
		return err
	}
	if s.cfg.TLSCert != "" && s.site.Console().Secure() {
		if s.adminListener, err = withTLS(s.adminListener, s.cfg.TLSCert, s.cfg.TLSKey, tls.NoClientCert, s.cfg.Logger); err != nil {
			return err
		}
	}
	return s.cfg.checkAdmin(s.site)
}

// consoleHosts restricts nothing that an installation without these settings may rely
// on, such as a proxy's or a cluster's name for the node.
func (s *Server) consoleHosts() edge.ConsoleHosts {
	if s.cfg.Admin.Listen == "" && len(s.cfg.Admin.Hosts) == 0 {
		public, _ := url.Parse(s.URL()) // NewSite has checked it
		direct := len(s.cfg.TrustedProxies) == 0 && public.Port() == portOf(s.Addr())
		return edge.ConsoleHosts{Local: direct && s.site.Loopback() && isLoopback(s.Addr())}
	}
	only := []string{s.site.Host(), s.site.Console().Host()}
	for _, host := range s.cfg.Admin.Hosts {
		only = append(only, tenants.HostName(strings.TrimSpace(host)))
	}
	return edge.ConsoleHosts{Only: only}
}

// AdminURL is where the console and the admin API are reached.
func (s *Server) AdminURL() string { return s.site.Console().URL() }

// AdminAddr is the address of the listener that serves them.
func (s *Server) AdminAddr() net.Addr {
	if s.adminListener == nil {
		return s.Addr()
	}
	return s.adminListener.Addr()
}
