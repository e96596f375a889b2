package server

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/web/telemetry"
	"github.com/grantkeep/grantkeep/tenants"
)

// The defaults of a Config.
const (
	DefaultListen  = "127.0.0.1:8080"
	DefaultDataDir = "grantkeep-data"
	DefaultKeyTTL  = 5 * time.Minute
)

// The key back ends.
const (
	// KeysLocal seals keys under a master key, and signs in memory.
	KeysLocal = "local"
	// KeysVault keeps keys in Vault, which makes every signature.
	KeysVault = "vault"
	// KeysVaultWrapped has Vault seal keys, and signs in memory.
	KeysVaultWrapped = "vault-wrapped"
)

// Config configures a Server. The zero value serves on DefaultListen from
// embedded SQLite with local keys.
type Config struct {
	// Listen is a host and port. Port 0 picks a free one.
	Listen string
	// PublicURL is what every URL that the server emits is built from. It
	// defaults to the listening address.
	PublicURL string
	// BaseDomain, if set, gives new tenants the issuer {slug}.{BaseDomain}.
	BaseDomain string
	// TLSCert and TLSKey are PEM files. They are read again when they change.
	TLSCert, TLSKey string
	MutualTLS       MutualTLSConfig
	Admin           AdminConfig
	// TrustedProxies lists the addresses and CIDR ranges of the proxies whose
	// X-Forwarded-For and X-Forwarded-Proto headers are believed.
	TrustedProxies []string
	// OutboundAllow lists private addresses and ranges that tenants may have
	// the server and its plugins connect to.
	OutboundAllow []string

	// TenantPlugins is "on" or "off": whether tenants may upload and run their own code,
	// unless an operator has said so of a tenant. The default is on for a loopback
	// public URL, and off elsewhere.
	TenantPlugins string
	// PluginRunners bounds the processes that run that code. Default 128.
	PluginRunners int

	// DataDir holds the SQLite file, a generated master key, and installed plugins.
	DataDir string
	// SecretFiles names the files that settings were read from. A confined plugin
	// cannot read them, even if they lie among the system's.
	SecretFiles []string
	// DatabaseURL is mysql://user:password@host:3306/database, or empty for SQLite.
	DatabaseURL string
	// DatabaseConnections bounds the pool. Default 16.
	DatabaseConnections int

	// Keys is KeysLocal, KeysVault or KeysVaultWrapped.
	Keys string
	// MasterKey is 32 bytes in base64, for KeysLocal. If it is empty, one is
	// generated into DataDir.
	MasterKey string
	// PreviousKeys and PreviousMasterKey are what the database had, or still has, until
	// Rekey has taken it to Keys and MasterKey.
	PreviousKeys, PreviousMasterKey string
	Vault                           VaultConfig

	// OperatorToken, if set, is a bearer token with operator rights in the admin API.
	OperatorToken string
	// RequireOperatorFactor withholds an operator's rights, and those of the API keys
	// that it made, until its account has a second factor.
	RequireOperatorFactor bool
	// AdminRate is how many requests a second one tenant may make to the admin API
	// on each node, with a minute's worth at once. Default 100; -1 is no bound.
	AdminRate int

	// SMTPURL, if set, lets the server send mail from the address SMTPFrom. It is
	// smtp://user:password@host:587, which needs STARTTLS off loopback, or smtps://.
	SMTPURL, SMTPFrom string

	// Signup says who may create a tenant in the console: "open" is anybody,
	// "invite" those whom an operator invites, "closed" only operators. The
	// default is open on a loopback public URL and invite elsewhere.
	Signup      string
	SignupQuota SignupQuota
	// ReservedSlugs are kept from sign-up, as are www, admin and their like.
	ReservedSlugs []string

	// TenantRestoreDays is how long an operator can restore a deleted tenant. With zero,
	// its rows and keys go at once.
	TenantRestoreDays int
	// AuditRetentionDays is the age at which audit events are deleted. Zero keeps them.
	AuditRetentionDays int

	// MetricsListen, if set, is a host and port for Prometheus to read /metrics at.
	MetricsListen string
	// OTLPEndpoint, if set, is the URL of a collector that takes traces over HTTP.
	OTLPEndpoint string
	// TracePercent is the share of requests that are traced then. Default 100.
	TracePercent int

	// Demo seeds a tenant to try, and says how on Console.
	Demo bool
	// Console gets what is meant for the person who started the server, which
	// can hold credentials and so is kept out of the log. Default: nowhere.
	Console io.Writer
	// Logger defaults to slog.Default.
	Logger *slog.Logger
	// Now is the clock by which things are issued and expire. Default time.Now.
	Now func() time.Time
}

// VaultConfig says how to reach Vault. What is empty comes from the standard
// VAULT_* variables. Choose at most one way to log in.
type VaultConfig struct {
	Address   string
	Namespace string
	// Mount is the path of the transit engine. Default "transit".
	Mount string

	Token string
	// TokenFile holds a token that something else, such as Vault Agent, keeps fresh.
	TokenFile string
	// RoleID and SecretID log in by AppRole.
	RoleID, SecretID string
	// RoleIDFile and SecretIDFile hold those, and are read at each login.
	RoleIDFile, SecretIDFile string
	// KubernetesRole logs in with the service account token in
	// KubernetesTokenFile, by default the pod's own.
	KubernetesRole, KubernetesTokenFile string
	// AuthMount is the path of the login method. Default "approle" or "kubernetes".
	AuthMount string

	// KeyTTL is, with KeysVaultWrapped, the longest that a key signs after Vault
	// opened it: from a second to a day. Default DefaultKeyTTL.
	KeyTTL time.Duration
}

func (c Config) withDefaults() Config {
	c.Listen = cmp.Or(c.Listen, DefaultListen)
	c.DataDir = cmp.Or(c.DataDir, DefaultDataDir)
	c.Keys = cmp.Or(c.Keys, KeysLocal)
	c.Vault.KeyTTL = cmp.Or(c.Vault.KeyTTL, DefaultKeyTTL)
	c.AdminRate = cmp.Or(c.AdminRate, 100)
	c.TracePercent = cmp.Or(c.TracePercent, 100)
	c.Logger = telemetry.WithRequestIDs(cmp.Or(c.Logger, slog.Default()))
	if c.Console == nil {
		c.Console = io.Discard
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

// site works out the public URL, and refuses a set-up in which credentials
// would cross a network in the clear.
func (c Config) site(bound net.Addr) (tenants.Site, error) {
	host, _, _ := net.SplitHostPort(c.Listen)
	address, _ := netip.ParseAddrPort(bound.String())
	publicURL := c.PublicURL
	if publicURL == "" {
		if address.Addr().IsUnspecified() {
			host = "localhost"
		}
		scheme := "http"
		if c.TLSCert != "" {
			scheme = "https"
		}
		publicURL = scheme + "://" + net.JoinHostPort(host, fmt.Sprint(address.Port()))
	}
	site, err := tenants.NewSite(publicURL, c.BaseDomain)
	switch {
	case err != nil:
		return site, err
	case c.TLSCert != "" && !site.Secure():
		return site, errors.New("the server has a TLS certificate, so the public URL must be https")
	case site.Secure() && c.TLSCert == "" && len(c.TrustedProxies) == 0 && !address.Addr().IsLoopback():
		return site, errors.New("the public URL is https but the server would listen without TLS; give it a certificate, or name the proxy in front of it as trusted")
	case !site.Loopback() && c.OperatorToken != "" && len(c.OperatorToken) < minOperatorToken:
		return site, errShortOperatorToken
	}
	return site, nil
}

const minOperatorToken = 16

var errShortOperatorToken = fmt.Errorf("the operator token is too short; use at least %d random characters", minOperatorToken)

// plannedSite is site for a command that does not listen.
func (c Config) plannedSite() (tenants.Site, error) {
	address, err := plannedAddress(c.Listen)
	if err != nil {
		return tenants.Site{}, err
	}
	site, err := c.site(address)
	if err == nil && c.Admin.Listen != "" {
		if address, err = plannedAddress(c.Admin.Listen); err == nil {
			site, err = c.withConsole(site, address)
		}
	}
	if err != nil {
		return site, err
	}
	return site, c.checkAdmin(site)
}

func plannedAddress(listen string) (*net.TCPAddr, error) {
	address, err := net.ResolveTCPAddr("tcp", listen)
	if err == nil && address.IP == nil {
		address.IP = net.IPv4zero
	}
	return address, err
}

func (c Config) databaseFile() string { return filepath.Join(c.DataDir, "grantkeep.db") }

// privatePaths lists where the server's secrets are. Some may be empty.
func (c Config) privatePaths() []string {
	return append([]string{
		c.DataDir, c.TLSKey, c.MutualTLS.Key, c.Vault.TokenFile, c.Vault.KubernetesTokenFile, c.Vault.RoleIDFile, c.Vault.SecretIDFile,
		os.Getenv("VAULT_CLIENT_KEY"),
	}, c.SecretFiles...)
}

// checkDatabaseExists keeps a command from making a new SQLite file where it
// was meant to find one.
func (c Config) checkDatabaseExists() error {
	if c.DatabaseURL != "" {
		return nil
	}
	if _, err := os.Stat(c.databaseFile()); err != nil {
		return fmt.Errorf("there is no database; give the settings that the server runs with: %w", err)
	}
	return nil
}

func (c Config) checkRetention() error {
	if c.TenantRestoreDays < 0 || c.TenantRestoreDays > 365 {
		return errors.New("the time in which a tenant can be restored must be from 0 to 365 days")
	}
	if c.AuditRetentionDays < 0 || c.AuditRetentionDays > 36500 {
		return errors.New("the audit retention must be from 1 to 36500 days, or 0 to keep every event")
	}
	return nil
}

// parseRanges reads addresses and CIDR ranges.
func parseRanges(what string, ranges []string) ([]netip.Prefix, error) {
	prefixes := make([]netip.Prefix, len(ranges))
	for i, text := range ranges {
		text = strings.TrimSpace(text)
		if addr, err := netip.ParseAddr(text); err == nil {
			prefixes[i] = netip.PrefixFrom(addr.Unmap(), addr.Unmap().BitLen())
		} else if prefixes[i], err = netip.ParsePrefix(text); err != nil {
			return nil, fmt.Errorf("%s: %q is not an IP address or a range such as 10.0.0.0/8", what, text)
		}
	}
	return prefixes, nil
}
