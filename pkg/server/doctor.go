package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/pluginhost"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/tenants"
)

// Doctor checks a node's settings, database, keys, plugins, confinement and public URL,
// and reports on Config.Console how to mend each fault. It returns an error if
// there is one. It writes nothing to the database or the data directory, but for
// the count of refused logins to Vault.
func Doctor(ctx context.Context, cfg Config) error {
	cfg.Logger = slog.New(slog.DiscardHandler) // the report says it all
	return offline(cfg, func(s *Server) error {
		d, faults := &doctor{Server: s}, 0
		for _, c := range []struct {
			name  string
			check func(context.Context) finding
		}{
			{"settings", d.checkSettings}, {"database", d.checkDatabase}, {"schema", d.checkSchema},
			{"keys", d.checkKeys}, {"plugins", d.checkPlugins}, {"confinement", d.checkConfinement},
			{"tenant code", d.checkTenantCode}, {"public URL", d.checkPublicURL},
		} {
			ctx, cancel := context.WithTimeout(ctx, time.Minute)
			f := c.check(ctx)
			cancel()
			const indent = "\n                  "
			s.say("%-5s %-11s %s", f.verdict, c.name, strings.ReplaceAll(f.text, "\n", indent))
			if f.verdict == verdictFault {
				faults++
			}
		}
		if faults > 0 {
			return fmt.Errorf("%d of the checks failed", faults)
		}
		return nil
	})
}

// doctor is a Server whose parts are opened check by check.
type doctor struct {
	*Server
	siteKnown bool
	// migrated is set if the tables are those that this program knows.
	migrated bool
	// sample is a tenant to try things on, if there is one.
	sample *directory.Tenant
	// plugins is nil if they could not be listed.
	plugins []pluginhost.Status
}

type finding struct{ verdict, text string }

const verdictFault = "FAIL"

func sound(format string, args ...any) finding { return finding{"ok", fmt.Sprintf(format, args...)} }
func note(format string, args ...any) finding  { return finding{"note", fmt.Sprintf(format, args...)} }
func skipped(needs string) finding             { return finding{"skip", "needs " + needs} }

// fault takes advice unless the error has its own.
func fault(err error, advice ...string) finding {
	return finding{verdictFault, strings.Join(append([]string{err.Error()}, advice...), "\n")}
}

func (d *doctor) checkSettings(ctx context.Context) finding {
	site, siteErr := d.cfg.plannedSite()
	d.site, d.siteKnown = site, siteErr == nil
	_, proxiesErr := parseRanges("trusted proxies", d.cfg.TrustedProxies)
	_, outboundErr := parseRanges("outbound allow list", d.cfg.OutboundAllow)
	errs := []error{siteErr, proxiesErr, outboundErr, d.cfg.checkRetention(), d.openTelemetry(ctx), d.openMail(ctx)}
	if d.siteKnown {
		_, err := d.signupPolicy()
		errs = append(errs, err)
	}
	if d.cfg.TLSCert != "" || d.cfg.TLSKey != "" {
		_, err := loadCertificate(d.cfg.TLSCert, d.cfg.TLSKey, d.cfg.Logger)
		errs = append(errs, err)
	}
	if err := errors.Join(errs...); err != nil {
		return fault(err)
	}
	return sound("are consistent")
}

func (d *doctor) checkDatabase(ctx context.Context) finding {
	if err := d.cfg.checkDatabaseExists(); err != nil {
		return fault(err, "Check --data-dir and --database-url. The first start of the server makes a SQLite file.")
	}
	if err := d.connect(ctx); err != nil && d.cfg.DatabaseURL == "" {
		return fault(err, "Check that this user may write to --data-dir. If the file is damaged, restore a backup.")
	} else if err != nil {
		return fault(err, store.Advice(err))
	}
	capacity, _ := d.db.Capacity(ctx) // a proxy may not tell, which is no fault
	survey, _ := d.db.Survey(ctx)
	f := sound("%s answers", d.db.Engine())
	if survey.GaleraNodes > 0 {
		f.text += fmt.Sprintf(", as one of %d Galera nodes", survey.GaleraNodes)
	}
	if f = judgeCapacity(f, capacity); len(survey.Risks) > 0 {
		return note("%s\n%s", f.text, strings.Join(survey.Risks, "\n"))
	}
	return f
}

func (d *doctor) checkSchema(ctx context.Context) finding {
	if d.db == nil {
		return skipped("the database")
	}
	schema, err := d.db.Schema(ctx)
	switch {
	case err != nil:
		return fault(err, "Check that the database's user has all privileges on it.")
	case schema.Usable() != nil:
		return fault(schema.Usable())
	case schema.Current < schema.Newest:
		return note("version %d of %d; grantkeep migrate, or the next start, brings it up to date", schema.Current, schema.Newest)
	}
	d.migrated = true
	if err := d.pickSample(ctx); err != nil {
		return fault(err, "The tables are not as their version says; restore a backup.")
	}
	return sound("version %d", schema.Current)
}

// pickSample passes over tenants on domains of their own, which are not the public URL's.
func (d *doctor) pickSample(ctx context.Context) error {
	page, err := d.db.Tenants(ctx, store.Query{}, tenants.StatusActive)
	if err != nil {
		return err
	}
	for _, record := range page.Items {
		t, err := directory.Assemble(ctx, d.site, d.db.Tenant(record.ID), record)
		if err != nil {
			return err
		}
		if _, signs := t.Keys.Active(t.Signing.AccessTokenAlg, d.cfg.Now()); signs && t.Domain == "" {
			d.sample = t
			break
		}
	}
	return nil
}

func (d *doctor) checkPlugins(ctx context.Context) finding {
	// To start a plugin needs no keys, so it is tried even without them.
	host, err := d.openPlugins(struct{ keys.Sealer }{}, outbound.Policy{})
	if err != nil {
		return fault(err, "Check that this user may read the folder plugins in --data-dir.")
	}
	var installed []string
	var errs []error
	d.plugins = host.Plugins()
	for _, p := range d.plugins {
		installed = append(installed, p.Name)
		if p.State == pluginhost.StateRefused {
			err = errors.New(p.LastError)
		} else {
			err = host.Start(ctx, p.Name)
		}
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", p.Name, err))
		}
	}
	if d.migrated {
		enabled, err := d.db.EnabledPlugins(ctx)
		errs = append(errs, err)
		for _, name := range enabled {
			if !slices.Contains(installed, name) {
				errs = append(errs, fmt.Errorf("%s: a tenant has it enabled, but this node does not have it", name))
			}
		}
	}
	if err := errors.Join(errs...); err != nil {
		return fault(err, "Install each on every node with grantkeep plugin install. Plugins also need a writable temporary directory.")
	}
	return sound("%s start", strings.Join(installed, ", "))
}
