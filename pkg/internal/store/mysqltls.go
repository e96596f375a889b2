package store

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"

	"github.com/go-sql-driver/mysql"
)

// The values of ssl-mode, as MySQL's own client has them.
const (
	tlsDisabled       = "DISABLED"
	tlsPreferred      = "PREFERRED"
	tlsRequired       = "REQUIRED"
	tlsVerifyCA       = "VERIFY_CA"
	tlsVerifyIdentity = "VERIFY_IDENTITY"
)

const tlsOptionsAre = "those for TLS are ssl-mode, ssl-ca, ssl-cert, ssl-key and ssl-server-name"

// tlsOptions are a URL's options for TLS. The driver has none that name a file.
type tlsOptions struct{ mode, ca, cert, key, serverName string }

// cutTLSOptions returns the rest of a query as it was written.
func cutTLSOptions(query string) (o tlsOptions, rest string, err error) {
	fields := map[string]*string{"ssl-mode": &o.mode, "ssl-ca": &o.ca, "ssl-cert": &o.cert, "ssl-key": &o.key, "ssl-server-name": &o.serverName}
	var others []string
	for option := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(option, "=")
		field := fields[name]
		if field == nil {
			others = append(others, option)
			continue
		}
		repeated := *field != ""
		if *field, err = url.PathUnescape(value); err != nil || value == "" || repeated {
			return o, "", fmt.Errorf("the database URL must give %s once, with a value, percent-encoded", name)
		}
	}
	return o, strings.Join(others, "&"), nil
}

// apply sets up TLS in a configuration that may have the driver's own option, tls.
func (o tlsOptions) apply(config *mysql.Config, host string) error {
	if o == (tlsOptions{}) {
		if config.TLS != nil && !config.TLS.InsecureSkipVerify {
			config.TLS.ServerName = host
		}
		return nil
	}
	if err := o.settleMode(config.TLSConfig); err != nil {
		return fmt.Errorf("in the database URL, %w", err)
	}
	config.TLSConfig, config.TLS, config.AllowFallbackToPlaintext = "", nil, o.mode == tlsPreferred
	if o.mode == tlsDisabled {
		return nil
	}
	// The files are read for each connection, so that renewed ones need no restart.
	load := func(_ context.Context, config *mysql.Config) (err error) {
		config.TLS, err = o.load(host)
		return err
	}
	return cmp.Or(load(context.Background(), config), config.Apply(mysql.BeforeConnect(load)))
}

// settleMode refuses whatever would check less than the options seem to ask for.
func (o *tlsOptions) settleMode(driverOption string) error {
	implied, known := map[string]string{
		"": "", "false": tlsDisabled, "preferred": tlsPreferred, "skip-verify": tlsRequired, "true": tlsVerifyIdentity,
	}[driverOption]
	o.mode = cmp.Or(strings.ToUpper(o.mode), implied, tlsVerifyIdentity)
	if !known || (implied != "" && implied != o.mode) {
		return errors.New("tls contradicts the ssl- options; leave it out")
	}
	if o.mode == tlsRequired && o.ca != "" {
		o.mode = tlsVerifyCA
	}
	switch o.mode {
	case tlsDisabled, tlsPreferred:
		if *o != (tlsOptions{mode: o.mode}) {
			return fmt.Errorf("ssl-mode=%s may go without TLS, and so takes no other ssl- option", o.mode)
		}
	case tlsVerifyCA:
		if o.ca == "" {
			return errors.New("ssl-mode=VERIFY_CA needs ssl-ca, or anybody's certificate would do")
		}
	case tlsRequired, tlsVerifyIdentity:
	default:
		return errors.New("ssl-mode must be DISABLED, PREFERRED, REQUIRED, VERIFY_CA or VERIFY_IDENTITY")
	}
	if o.serverName != "" && o.mode != tlsVerifyIdentity {
		return errors.New("ssl-server-name is checked only with ssl-mode=VERIFY_IDENTITY")
	}
	if (o.cert == "") != (o.key == "") {
		return errors.New("ssl-cert and ssl-key go together")
	}
	return nil
}

func (o tlsOptions) load(host string) (*tls.Config, error) {
	config := &tls.Config{
		ServerName: cmp.Or(o.serverName, host), MinVersion: tls.VersionTLS12,
		InsecureSkipVerify: o.mode != tlsVerifyIdentity, //nolint:gosec // the operator's choice, and doctor names it
	}
	if o.ca != "" {
		pem, err := os.ReadFile(o.ca)
		if err != nil {
			return nil, fmt.Errorf("cannot read the database URL's ssl-ca: %w", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(pem) {
			return nil, fmt.Errorf("the database URL's ssl-ca, %s, holds no certificate in PEM", o.ca)
		}
	}
	if o.cert != "" {
		pair, err := tls.LoadX509KeyPair(o.cert, o.key)
		if err != nil {
			return nil, fmt.Errorf("cannot read the database URL's ssl-cert and ssl-key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	if o.mode == tlsVerifyCA {
		config.VerifyConnection = func(state tls.ConnectionState) error { return verifyChain(state.PeerCertificates, config.RootCAs) }
	}
	return config, nil
}

// verifyChain checks all of a server's certificate but its name.
func verifyChain(chain []*x509.Certificate, roots *x509.CertPool) error {
	options := x509.VerifyOptions{Roots: roots, Intermediates: x509.NewCertPool()}
	for _, c := range chain[1:] { // crypto/tls has refused an empty one
		options.Intermediates.AddCert(c)
	}
	_, err := chain[0].Verify(options)
	return err
}
