package reconcile

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/remote"
	"github.com/grantkeep/grantkeep/cmd/grantkeep/internal/tenantfile"
	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
)

func checksum(code []byte) string { return fmt.Sprintf("%x", sha256.Sum256(code)) }

// exportCode reads the code of a tenant's own plugin, if the token may.
func exportCode(ctx context.Context, server *remote.Server, slug string, p *adminclient.TenantPlugin, save SaveCode) (*tenantfile.Code, error) {
	// The name becomes a file's.
	if err := pluginv1.CheckName(p.Name); err != nil {
		return nil, err
	}
	code, err := server.OwnCode(slug, p.Name).Get(ctx, p.Code.Version)
	if refusal := remote.Refusal(err); refusal != nil && refusal.Status == http.StatusForbidden {
		return &tenantfile.Code{Checksum: p.Code.Checksum}, nil
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("the code of the plugin %s: %w", p.Name, err)
	case checksum(code) != p.Code.Checksum:
		return nil, fmt.Errorf("the code of the plugin %s changed while it was read; try again", p.Name)
	case save == nil:
		return tenantfile.InlineCode(p.Code.Language, code), nil
	}
	path, err := save(p.Name+tenantfile.Suffixes[p.Code.Language], code)
	return &tenantfile.Code{File: path}, err
}

// shipment is new code for a plugin, and then its settings. Which settings it takes, and
// of what types, is known only once the server has compiled it.
type shipment struct {
	*planner
	path     string
	want     tenantfile.Plugin
	language string
	code     []byte
	// before has no Code for a new plugin. after is set by the upload.
	before, after adminclient.TenantPlugin
	// restore is set once the settings have been changed.
	restore func(context.Context) error
}

// planOwnPlugin plans a plugin whose code the file gives. have is nil if it is new.
func (p *planner) planOwnPlugin(name string, have *adminclient.TenantPlugin, want tenantfile.Plugin) {
	path := "plugins." + name
	language, code, err := want.Code.Load(p.ReadCode)
	if !p.passes(path, err) {
		return
	}
	s := &shipment{planner: p, path: path, want: want, language: language, code: code, before: adminclient.TenantPlugin{Name: name}}
	if have != nil && have.Code != nil {
		s.before = *have
	}
	switch stored, nameErr := s.before.Code, pluginv1.CheckName(name); {
	case nameErr != nil:
		p.failf(path, "cannot be uploaded: %v", nameErr)
	case have != nil && stored == nil && have.Plugin.State != "missing":
		p.failf(path+".code", "cannot replace that of the server's plugin %s; choose another name", name)
	case stored != nil && (stored.Checksum == want.Code.Checksum || (stored.Checksum == checksum(code) && stored.Language == language)):
		p.add(p.pluginStep(path, have, want, true))
	case code == nil:
		p.failf(path+".code.checksum", "is not that of code on the server; give the code as file or source, which export writes for the role admin")
	default:
		p.add(s.uploadStep())
		p.add(s.settingsStep())
	}
}

func (s *shipment) uploadStep() step {
	in, old := s.server.OwnCode(s.file.Slug, s.before.Name), s.before.Code
	summary := func(language string, size int, checksum string) string {
		return fmt.Sprintf("%s, %d bytes, sha256 %.12s", language, size, checksum)
	}
	up := step{sign: create, title: "code of plugin " + s.before.Name, path: s.path}
	var expected int64
	if old != nil {
		up.sign, up.details, expected = update, []string{"- " + summary(old.Language, old.Size, old.Checksum)}, old.Version
	}
	up.details = append(up.details, "+ "+summary(s.language, len(s.code), checksum(s.code)))
	up.do = func(ctx context.Context) (err error) {
		if s.after, err = in.Put(ctx, expected, s.language, s.code, s.want.Code.KeepLinkedUsers); err == nil && s.after.Code == nil {
			return errors.New("the server's reply does not describe the code")
		}
		return s.locate(err)
	}
	// The old settings go back after the old code, which is what accepts them.
	up.undo = func(ctx context.Context) error {
		if old == nil {
			return in.Delete(ctx, s.after.Code.Version)
		}
		if err := in.RollBack(ctx, s.after.Code.Version, old.Version); err != nil || s.restore == nil {
			return err
		}
		return s.restore(ctx)
	}
	return up
}

// locate makes a fault in the code a fault of the key that gives it.
func (s *shipment) locate(err error) error {
	refusal := remote.Refusal(err)
	if refusal == nil || refusal.Line == nil {
		return err
	}
	located := *refusal
	located.Field = new(map[bool]string{false: "code.file", true: "code.source"}[s.want.Code.Source != ""])
	located.Detail = fmt.Sprintf("has an error at line %d, which is: %s", *refusal.Line, strings.TrimPrefix(refusal.Detail, fmt.Sprintf("line %d: ", *refusal.Line)))
	return &located
}

// settingsStep shows what the file asks for, and checks it when its turn has come.
func (s *shipment) settingsStep() step {
	// A secret may be in a pipe, which can be read once.
	secrets, planned := map[tenantfile.Secret]string{}, s.before
	planned.Plugin.Settings = nil
	for name := range s.want.Secrets {
		planned.Plugin.Settings = append(planned.Plugin.Settings, adminclient.PluginSetting{Name: name, Type: "string", Secret: true})
	}
	options := s.Options
	defer func() { s.ReadSecret = options.ReadSecret }()
	remembering := func(ref tenantfile.Secret) (_ string, err error) {
		if _, known := secrets[ref]; !known {
			secrets[ref], err = options.ReadSecret(ref)
		}
		return secrets[ref], err
	}
	s.ReadSecret = remembering
	shown := s.pluginStep(s.path, &planned, s.want, false)
	shown.undo, shown.do = nil, func(ctx context.Context) error {
		late := &planner{Plan: &Plan{file: s.file, server: s.server}, Options: options}
		late.ReadSecret = remembering
		checked := late.pluginStep(s.path, &s.after, s.want, true)
		if err := errors.Join(late.errs...); err != nil {
			return &adminclient.Problem{Status: http.StatusUnprocessableEntity, Detail: err.Error()}
		}
		err := checked.do(ctx)
		if err == nil {
			s.restore = s.restoring(checked)
		}
		return err
	}
	return shown
}

// restoring returns what undoes a change of the settings, once the old code is back.
func (s *shipment) restoring(checked step) func(context.Context) error {
	if !configured(s.before) {
		return checked.undo
	}
	// The server drops the secrets that the code does not declare.
	body := pluginBody(s.before.Enabled, s.before.Config)
	for _, setting := range s.before.Plugin.Settings {
		if _, sent := s.want.Secrets[setting.Name]; sent && !slices.Contains(s.before.SecretsSet, setting.Name) && setting.Secret {
			body["config"].(remote.Object)[setting.Name] = nil
		}
	}
	body[exemptKey] = isExempt(s.before)
	return func(ctx context.Context) error {
		for _, name := range s.before.SecretsSet {
			if !slices.Contains(s.after.SecretsSet, name) {
				return &adminclient.Problem{Status: http.StatusConflict, Detail: "the old code is back, but not its settings: the secret " + name + " is gone"}
			}
		}
		return updating(s.server.PluginSettings(s.file.Slug), s.before.Name, body)(ctx)
	}
}

// codeDeletion returns the step that deletes a tenant's own plugin.
func (p *planner) codeDeletion(have adminclient.TenantPlugin) step {
	return step{
		sign: remove, title: "plugin " + have.Name, at: deleteOthers, lasting: "it is deleted", loss: "its code, versions, log and store go with it",
		do: func(ctx context.Context) error {
			return p.server.OwnCode(p.file.Slug, have.Name).Delete(ctx, have.Code.Version)
		},
	}
}
