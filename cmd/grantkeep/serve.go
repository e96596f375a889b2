package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/heap"
	"github.com/grantkeep/grantkeep/pkg/server"
)

func newServeCommand() *cobra.Command {
	return withServerSettings(&cobra.Command{
		Use:   "serve",
		Short: "Run the server",
		Long:  "Run the server.",
		Args:  cobra.NoArgs,
	}, func(ctx context.Context, cfg server.Config, _ []string) error {
		srv, err := server.New(ctx, cfg)
		if err != nil {
			return err
		}
		go heap.Tune(ctx)
		return srv.Run(ctx)
	})
}

// withServerSettings makes a command of a function that takes the server's settings.
func withServerSettings(cmd *cobra.Command, run func(ctx context.Context, cfg server.Config, args []string) error) *cobra.Command {
	cmd.Long += "\n\n" + settingsHelp
	load := addServerFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		cfg, err := load()
		if err != nil {
			return err
		}
		return run(cmd.Context(), cfg, args)
	}
	return cmd
}

// addServerFlags gives a command the server's settings, and returns the
// function that reads them.
func addServerFlags(cmd *cobra.Command) (load func() (server.Config, error)) {
	var cfg server.Config
	var logLevel string
	s := newSettings(cmd.Flags())
	f := s.flags
	f.StringVar(&cfg.Listen, "listen", server.DefaultListen, "address to listen on")
	f.StringVar(&cfg.PublicURL, "public-url", "", "URL that clients reach the server at (default from --listen)")
	f.StringVar(&cfg.BaseDomain, "base-domain", "", "give new tenants the issuer {slug}.{base-domain}")
	f.StringVar(&cfg.TLSCert, "tls-cert", "", "PEM certificate file, to serve TLS directly")
	f.StringVar(&cfg.TLSKey, "tls-key", "", "PEM private key file")
	f.StringSliceVar(&cfg.TrustedProxies, "trusted-proxies", nil, "addresses or ranges of the proxies in front of the server")
	f.StringVar(&cfg.MutualTLS.Listen, "mtls-listen", "", "address to listen on for mutual TLS (default none)")
	f.StringVar(&cfg.MutualTLS.URL, "mtls-url", "", "URL that clients reach that listener at (default the public host with its port)")
	f.StringVar(&cfg.MutualTLS.Cert, "mtls-cert", "", "PEM certificate file for that listener (default --tls-cert)")
	f.StringVar(&cfg.MutualTLS.Key, "mtls-key", "", "PEM private key file for that listener (default --tls-key)")
	f.StringVar(&cfg.MutualTLS.Header, "mtls-header", "", "header in which a trusted proxy passes the client's certificate to that listener")
	f.StringVar(&cfg.Admin.Listen, "admin-listen", "", "address on which alone the console and the admin API answer (default that of --listen)")
	f.StringVar(&cfg.Admin.URL, "admin-url", "", "URL that people reach that listener at (default the public URL with its port)")
	f.StringSliceVar(&cfg.Admin.Hosts, "admin-hosts", nil, "have the console and the admin API answer only under these hosts and those of the public and admin URLs")
	f.StringSliceVar(&cfg.OutboundAllow, "outbound-allow", nil, "private addresses or ranges that tenants may have the server reach")
	f.StringVar(&cfg.TenantPlugins, "tenant-plugins", "", "whether tenants may upload and run their own plugins: on or off (default on for a loopback URL, else off)")
	f.IntVar(&cfg.PluginRunners, "plugin-runners", 128, "most processes that run tenants' own plugins")

	f.StringVar(&cfg.DataDir, "data-dir", server.DefaultDataDir, "directory for the SQLite file, the generated master key and plugins")
	s.secret(&cfg.DatabaseURL, "database-url", "mysql://user:password@host:3306/database (default embedded SQLite)")
	f.IntVar(&cfg.DatabaseConnections, "database-connections", 16, "most connections to the database")

	f.StringVar(&cfg.Keys, "keys", server.KeysLocal, "key back end: local; or vault or vault-wrapped, which read the VAULT_* variables")
	s.secret(&cfg.MasterKey, "master-key", "32 bytes in base64 that seal local keys (default generated into --data-dir)")
	f.StringVar(&cfg.PreviousKeys, "previous-keys", "", "key back end that grantkeep rekey is to take the keys from")
	s.secret(&cfg.PreviousMasterKey, "previous-master-key", "master key that grantkeep rekey is to replace")
	f.StringVar(&cfg.Vault.Mount, "vault-mount", "transit", "path of Vault's transit engine")
	f.StringVar(&cfg.Vault.TokenFile, "vault-token-file", "", "log in to Vault with the token in this file")
	s.secret(&cfg.Vault.RoleID, "vault-role-id", "log in to Vault by AppRole with this role id")
	s.secret(&cfg.Vault.SecretID, "vault-secret-id", "secret id for AppRole")
	f.StringVar(&cfg.Vault.KubernetesRole, "vault-kubernetes-role", "", "log in to Vault by Kubernetes with this role")
	f.StringVar(&cfg.Vault.KubernetesTokenFile, "vault-kubernetes-token-file", "", "service account token (default the pod's)")
	f.StringVar(&cfg.Vault.AuthMount, "vault-auth-mount", "", "path of Vault's login method (default approle or kubernetes)")
	f.DurationVar(&cfg.Vault.KeyTTL, "vault-key-ttl", server.DefaultKeyTTL, "with vault-wrapped, the longest that a key signs after Vault opened it")

	s.secret(&cfg.OperatorToken, "operator-token", "bearer token with operator rights in the admin API")
	f.BoolVar(&cfg.RequireOperatorFactor, "require-operator-factor", false, "withhold an operator's rights until the account has a second factor")
	f.IntVar(&cfg.AdminRate, "admin-rate", 100, "requests a second from one tenant to the admin API, on each node; -1 for no bound")
	s.secret(&cfg.SMTPURL, "smtp-url", "smtp://user:password@host:587 or smtps://..., to send mail")
	f.StringVar(&cfg.SMTPFrom, "smtp-from", "", "address that mail comes from")
	f.StringVar(&cfg.Signup, "signup", "", "who may create a tenant: open, invite or closed (default open on a loopback URL, else invite)")
	f.IntVar(&cfg.SignupQuota.Tenants, "signup-max-tenants", 5, "tenants that one account may create; -1 for no bound")
	f.IntVar(&cfg.SignupQuota.Clients, "signup-max-clients", 100, "clients of a signed-up tenant; -1 for no bound")
	f.IntVar(&cfg.SignupQuota.Users, "signup-max-users", 10_000, "users of a signed-up tenant; -1 for no bound")
	f.IntVar(&cfg.SignupQuota.RequestsPerSecond, "signup-max-rate", 100, "requests a second to a signed-up tenant, on each node; -1 for no bound")
	f.StringSliceVar(&cfg.ReservedSlugs, "reserved-slugs", nil, "more slugs that sign-up refuses")
	f.BoolVar(&cfg.Demo, "demo", false, "seed a tenant with random credentials and print how to get a token")

	f.IntVar(&cfg.TenantRestoreDays, "tenant-restore-days", 0, "how long an operator can restore a deleted tenant (default not at all)")
	f.IntVar(&cfg.AuditRetentionDays, "audit-retention-days", 0, "delete audit events older than this (default keep them all)")
	f.StringVar(&logLevel, "log-level", "info", "debug, info, warn or error")
	f.StringVar(&cfg.MetricsListen, "metrics-listen", "", "address to serve Prometheus metrics on (default none)")
	f.StringVar(&cfg.OTLPEndpoint, "otlp-endpoint", "", "send traces to this collector, such as http://collector:4318")
	f.IntVar(&cfg.TracePercent, "trace-percent", 100, "share of requests to trace, from 1 to 100")

	return func() (_ server.Config, err error) {
		if err := s.load(); err != nil {
			return cfg, err
		}
		if cfg.DatabaseConnections < 1 {
			return cfg, errors.New("--database-connections must be at least 1")
		}
		if cfg.PluginRunners < 1 {
			return cfg, errors.New("--plugin-runners must be at least 1; to run no tenant's code, use --tenant-plugins off")
		}
		if cfg.AdminRate == 0 || cfg.AdminRate < -1 || cfg.AdminRate > 1_000_000 {
			return cfg, errors.New("--admin-rate must be from 1 to 1000000, or -1 for no bound")
		}
		if cfg.Vault.KeyTTL == 0 {
			return cfg, errors.New("--vault-key-ttl must be at least 1s; to keep no key in memory, use --keys vault")
		}
		if cfg.TracePercent < 1 {
			return cfg, errors.New("--trace-percent must be at least 1; to trace nothing, leave --otlp-endpoint out")
		}
		cfg.SecretFiles = s.files()
		cfg.Vault.RoleIDFile, cfg.Vault.SecretIDFile = s.source["vault-role-id"], s.source["vault-secret-id"]
		cfg.Console = cmd.OutOrStdout()
		cfg.Logger, err = newLogger(cmd.ErrOrStderr(), logLevel)
		return cfg, err
	}
}

func newLogger(w io.Writer, levelName string) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(levelName)) != nil {
		return nil, fmt.Errorf("--log-level must be debug, info, warn or error, not %q", levelName)
	}
	return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level})), nil
}
