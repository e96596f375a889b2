package adminui

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

type setting = adminclient.PluginSetting

// sheet draws the settings that a plugin declares and, in the same walk, reads what
// was sent. A control that comes back as it was shown keeps the value that it was
// drawn from, so what no control can tell apart, such as an empty list and none, survives.
type sheet struct {
	plugin *adminclient.TenantPlugin
	// sent is nil until the form is.
	sent url.Values
	// asJSON draws no rows.
	asJSON bool

	fields          []field
	config, secrets map[string]any
	// problem is the first value that could not be read.
	problem  error
	controls int
}

// maxControls bounds a page. Settings that need more are drawn as JSON.
const maxControls = 1500

func newSheet(p *adminclient.TenantPlugin, sent url.Values, asJSON bool) (*sheet, error) {
	s := &sheet{plugin: p, sent: sent, asJSON: asJSON, config: map[string]any{}, secrets: map[string]any{}}
	for _, declared := range p.Plugin.Settings {
		name := "config." + declared.Name
		if declared.Secret {
			s.fields = append(s.fields, s.secret(declared)...)
			continue
		}
		f, value := s.setting(declared, name, name, p.Config[declared.Name])
		if s.fields = append(s.fields, f); value != nil {
			s.config[declared.Name] = value
		}
	}
	switch {
	case s.controls <= maxControls:
		return s, nil
	case sent == nil && !asJSON:
		return newSheet(p, nil, true)
	}
	return nil, refusal(http.StatusUnprocessableEntity, "", "the form has too many rows, so nothing was saved; edit the settings as JSON")
}

func (s *sheet) fail(path, problem string) {
	if s.problem == nil {
		s.problem = refusal(http.StatusUnprocessableEntity, path, problem)
	}
}

// setting returns the control for a value that was as given, and the value now.
func (s *sheet) setting(declared setting, name, path string, was any) (field, any) {
	s.controls++
	f := field{Name: name, Path: path, Label: declared.Name, Help: either(declared.Required, "Required. ", "") + declared.Help}
	shown := either(was != nil, was, declared.Default)
	if s.inRows(declared, name, shown) {
		return s.rows(f, declared, shown)
	}
	s.controls += len(indented(shown)) >> 10 // a long default is drawn again in every row
	f.Kind = kindOf(declared, shown)
	f.Half = f.Kind != jsonText && f.Kind != prose && f.Kind != checks && f.Kind != toggle
	f.Options = options(valueOf(declared.Options)...)
	f.show(shown)
	switch items, isList := shown.([]any); {
	case f.Kind == choice:
		f.Options = append([]option{{Label: "Not set"}}, f.Options...)
	case f.Kind == jsonText:
		f.Rows = min(max(strings.Count(f.At(0), "\n")+1, 4), 24)
	case isList && len(items) == 0:
		f.Help = strings.TrimSpace(f.Help + " It is now an empty list, which is not the same as none.")
	case f.Kind == pairs:
		f.Rows, f.Placeholder = 2, "name=value, one a line"
	case f.Kind == lines:
		f.Rows, f.Placeholder = 2, "One a line"
	}
	if s.sent == nil {
		return f, was
	}
	before, _ := f.value()
	f.Values = s.sent[name]
	if after := s.read(f); !f.equal(before, after) {
		return f, either(f.Kind == checks && len(f.Values) == 0 && declared.Default == nil, nil, after)
	}
	return f, was
}

func (s *sheet) read(f field) any {
	f.Name = cmp.Or(f.Path, f.Name)
	value, err := f.value()
	if s.problem == nil {
		s.problem = err
	}
	return value
}

// kindOf is the control for a setting, or a box of JSON if that could not hold the value.
func kindOf(declared setting, value any) kind {
	k := map[string]kind{"text": prose, "bool": toggle, "int": number, "list": lines, "map": pairs, "json": jsonText}[declared.Type]
	if declared.Options != nil {
		k = either(k == lines, checks, choice)
	}
	f := field{Kind: k}
	f.show(value)
	back, _ := f.value()
	text := indented(value)
	// A browser drops line breaks from one line, and changes carriage returns anywhere.
	broken := strings.ContainsAny(f.At(0), either(k == "" || k == choice, "\x00\r\n", "\x00\r"))
	if value == nil || text == `""` || text == "[]" && declared.Type == "list" || text == "{}" && k == pairs || indented(back) == text && !broken {
		return k
	}
	return jsonText
}

// secret returns the controls of a secret setting, unless they are in rows.
func (s *sheet) secret(declared setting) []field {
	if rows, _, _ := strings.Cut(valueOf(declared.KeyedBy), "."); rows != "" {
		i := slices.IndexFunc(s.plugin.Plugin.Settings, func(other setting) bool { return other.Name == rows })
		if other := s.plugin.Plugin.Settings[i]; s.inRows(other, "config."+rows, either(s.plugin.Config[rows] != nil, s.plugin.Config[rows], other.Default)) {
			return nil
		}
		declared.Help = "An object with a secret for each " + *declared.KeyedBy + " that is to change; null forgets one."
	}
	f := field{Name: "config." + declared.Name, Label: declared.Name, Help: either(declared.Required, "Required. ", "") + declared.Help, Kind: kindOf(declared, nil)}
	fields, value, forget := s.secretControls(f, "forget."+declared.Name, slices.Contains(s.plugin.SecretsSet, declared.Name))
	if value != nil || forget {
		s.secrets[declared.Name] = value
	}
	return fields
}

// secretControls reads a secret, and leaves it out of the page.
func (s *sheet) secretControls(f field, forgetName string, isSet bool) (fields []field, value any, forget bool) {
	s.controls++
	switch f.Kind {
	case "":
		f.Kind, f.Autocomplete, f.Half = password, "new-password", true
	case toggle:
		f.Kind, f.Options = maybe, []option{{Label: "Unchanged"}, {Value: "true", Label: "Yes"}, {Value: "false", Label: "No"}}
	}
	f.Values = s.sent[f.Name]
	value, f.Values = s.read(f), nil
	f.Placeholder = either(isSet, "Set. Leave empty to keep it.", "")
	// If the page is shown again, what was typed here is gone, and must not pass for saved.
	if value != nil || s.sent.Has("again:"+f.Name) {
		f.Placeholder = "Not saved yet. Type it again."
		fields = append(fields, field{Name: "again:" + f.Name, Kind: hidden})
	}
	fields = append(fields, f)
	if isSet {
		fields = append(fields, field{Name: forgetName, Label: "Forget " + f.Label, Kind: toggle, Values: s.sent[forgetName]})
	}
	return fields, value, isSet && s.sent.Get(forgetName) == "true"
}

// pluginSettingsForm turns the plugin on or off, and saves its settings.
func (v *visit) pluginSettingsForm(p *adminclient.TenantPlugin) (block, error) {
	sent := either(v.r.PostForm.Get("do") == "save", v.r.PostForm, nil)
	s, err := newSheet(p, sent, v.query("as") == "json")
	if err != nil {
		return nil, err
	}
	body, changed := document{"config": s.config, "secrets": s.secrets}, len(s.secrets) > 0 || indented(s.config) != indented(p.Config)
	tick := func(f field, stored bool) field {
		now := either(sent == nil, stored, sent.Get(f.Name) == "true")
		f.Kind, body[f.Name], changed = toggle, now, changed || now != stored
		f.show(now)
		return f
	}
	fields := append([]field{tick(field{Name: "enabled", Label: "Enabled"}, p.Enabled)}, s.fields...)
	if len(p.Plugin.GrantTypes) > 0 {
		fields = append(fields, tick(field{
			Name: "second_factor_exempt", Label: "Exempt from the second factor",
			Help: "Where this tenant requires one, a grant that names a user is refused unless the plugin reports the factors that it checked. Tick this to issue it anyway.",
		}, valueOf(p.SecondFactorExempt)))
	}
	var other block
	if slices.ContainsFunc(p.Plugin.Settings, func(declared setting) bool { return declared.Fields != nil }) {
		other = links{either(v.query("as") == "json", link{"Show as rows", v.withQuery("as", "")}, link{"Show as JSON", v.withQuery("as", "json")})}
	}
	return group{v.form(form{
		Name: "save", Fields: fields, Prepared: true, settled: !changed, Button: "Save", Need: admin, Done: "Saved.",
		Submit: func(document) error {
			if v.trial() {
				return nil
			} else if s.problem != nil {
				return s.problem
			}
			return check(v.api.PutTenantPluginWithBody(v.ctx, v.slug, v.id, jsonType, body.reader(), v.ifUnchanged))
		},
	}), other}, nil
}
