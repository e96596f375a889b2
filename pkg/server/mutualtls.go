package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"

	"golang.org/x/net/http/httpguts"

	"github.com/grantkeep/grantkeep/tenants"
)

// MutualTLSConfig sets up the one listener at which client certificates count
// (RFC 8705). Browsers never come to it, so none is asked for a certificate.
type MutualTLSConfig struct {
	// Listen is a host and port. Without one, no tenant can use mutual TLS.
	Listen string
	// URL is where clients reach it. If the server ends TLS itself, the default is the
	// public URL's host with the listener's port.
	URL string
	// Cert and Key are PEM files. They default to Config.TLSCert and Config.TLSKey.
	Cert, Key string
	// Header is where one of Config.TrustedProxies passes the client's certificate.
	Header string
}

func (c Config) checkMutualTLS() error {
	m := c.MutualTLS
	switch endsTLS := cmp.Or(m.Cert, m.Key, c.TLSCert) != ""; {
	case m == MutualTLSConfig{}:
	case m.Listen == "":
		return errors.New("mutual TLS needs an address to listen on; give --mtls-listen")
	case m.Header == "" && !endsTLS:
		return errors.New("mutual TLS needs a server certificate (--mtls-cert and --mtls-key), or --mtls-header if a proxy ends TLS")
	case m.Header == "":
	case !httpguts.ValidHeaderFieldName(m.Header):
		return errors.New("--mtls-header must be a header's name, such as Client-Cert")
	case len(c.TrustedProxies) == 0:
		return errors.New("--mtls-header is believed only from --trusted-proxies; name the proxy there")
	case m.URL == "":
		return errors.New("--mtls-header needs --mtls-url, the address at which clients reach the proxy")
	}
	return nil
}

func (s *Server) listenForMutualTLS(ctx context.Context) (err error) {
	m := s.cfg.MutualTLS
	if err := s.cfg.checkMutualTLS(); err != nil || m.Listen == "" {
		return err
	}
	if s.aliases, err = s.bind(ctx, m.Listen); err != nil {
		return err
	}
	if s.site, err = s.site.WithAliases(cmp.Or(m.URL, onPortOf(s.site, s.aliases.Addr()))); err != nil {
		return err
	}
	if m.Cert == "" && m.Key == "" {
		m.Cert, m.Key = s.cfg.TLSCert, s.cfg.TLSKey
	}
	if m.Cert != "" || m.Key != "" {
		// The handshake proves the key. Whom to trust is for the tenant, which is not known yet.
		s.aliases, err = withTLS(s.aliases, m.Cert, m.Key, tls.RequestClientCert, s.cfg.Logger)
	}
	return err
}

func onPortOf(site tenants.Site, address net.Addr) string {
	return "https://" + net.JoinHostPort(site.Host(), portOf(address))
}

// MutualTLSAddr is the address of the listener for mutual TLS, or nil.
func (s *Server) MutualTLSAddr() net.Addr {
	if s.aliases == nil {
		return nil
	}
	return s.aliases.Addr()
}
