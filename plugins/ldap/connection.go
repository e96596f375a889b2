package ldap

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net"
	"net/url"
	"sync"

	ber "github.com/go-asn1-ber/asn1-ber"
	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// A tenant chooses the server and this process serves all tenants, so what a
// server can make us hold is bounded.
const (
	maxReceived = 1 << 20
	maxNesting  = 32
)

var (
	defaultPorts = map[string]string{"ldap": "389", "ldaps": "636"}
	// On first use, so that a program that only links this package is left alone.
	limitNesting = sync.OnceFunc(func() { ber.MaxNestingDepth = maxNesting })
)

// directory is one connection, for one call.
type directory struct {
	settings
	copied map[string]source
	host   *sdk.Host
	conn   *goldap.Conn
	close  func()
}

// open connects, secures the connection and binds as the search account.
func open(ctx context.Context, call *sdk.Call) (*directory, error) {
	limitNesting()
	d := &directory{host: call.Host}
	if err := call.Settings.Decode(&d.settings); err != nil {
		return nil, err
	}
	d.applyPreset()
	u, err := url.Parse(d.URL)
	if err != nil {
		return nil, err
	}
	if d.copied, err = d.copies(); err != nil {
		return nil, err
	}
	raw, err := call.Host.DialContext(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPorts[u.Scheme])))
	if err != nil {
		return nil, unavailable("connecting", err)
	}
	disarm := context.AfterFunc(ctx, func() { _ = raw.Close() }) // go-ldap takes no context

	var conn net.Conn = boundedConn{raw, io.LimitReader(raw, maxReceived)}
	implicitTLS := u.Scheme == "ldaps"
	if implicitTLS {
		conn = tls.Client(conn, d.tlsConfig(u.Hostname()))
	}
	d.conn = goldap.NewConn(conn, implicitTLS)
	d.conn.Start()
	d.close = func() {
		_ = d.conn.Close()
		disarm()
	}

	if !implicitTLS && !d.AllowPlaintext {
		if err := d.conn.StartTLS(d.tlsConfig(u.Hostname())); err != nil {
			d.close()
			return nil, unavailable("StartTLS", err)
		}
	}
	if err := d.bindForSearch(); err != nil {
		d.close()
		return nil, err
	}
	return d, nil
}

func (d *directory) tlsConfig(host string) *tls.Config {
	config := &tls.Config{ServerName: host, MinVersion: tls.VersionTLS12}
	if d.CACertificate != "" {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM([]byte(d.CACertificate))
	}
	return config
}

func (d *directory) bindForSearch() error {
	if d.BindDN == "" {
		return nil
	}
	if err := d.conn.Bind(d.BindDN, d.BindPassword); err != nil {
		return unavailable("binding as bind_dn", err)
	}
	return nil
}

func (d *directory) checkPassword(dn, password string) (bool, error) {
	switch err := d.conn.Bind(dn, password); {
	case err == nil:
		return true, nil
	// Servers report a locked or disabled account with any of these.
	case goldap.IsErrorAnyOf(err, goldap.LDAPResultInvalidCredentials, goldap.LDAPResultInappropriateAuthentication,
		goldap.LDAPResultConstraintViolation, goldap.LDAPResultUnwillingToPerform):
		return false, nil
	default:
		return false, unavailable("binding as the user", err)
	}
}

func unavailable(doing string, err error) error {
	return fmt.Errorf("%w: %s: %w", sdk.ErrUnavailable, doing, err)
}

type boundedConn struct {
	net.Conn
	reader io.Reader
}

func (c boundedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
