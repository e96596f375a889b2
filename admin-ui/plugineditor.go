package adminui

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/plugins/javascript"
)

const (
	newPluginPath  = "/new-plugin"
	pluginCodePath = "/plugins/{id}/code"
	typesPath      = "/api/grantkeep.d.ts"

	sourceField = "source"
	// The API's limits, for the browser to check first.
	maxSource = 512 << 10
	maxModule = 16 << 20
)

type codeLanguage struct{ name, title, suffix, mediaType string }

var languages = []codeLanguage{
	{"javascript", "JavaScript", ".js", "text/javascript"}, {"typescript", "TypeScript", ".ts", "text/typescript"}, wasm,
}

var wasm = codeLanguage{"wasm", "WebAssembly", ".wasm", "application/wasm"}

func languageNamed(name string) codeLanguage {
	return languages[max(slices.IndexFunc(languages, func(l codeLanguage) bool { return l.name == name }), 0)]
}

var (
	emptyTemplate = javascript.Template{ID: "empty", Title: "Empty", Description: "Paste or write a plugin from nothing."}
	typesLink     = link{"Download the type declarations", root + typesPath}
	pluginName    = field{Name: "name", Label: "Name", Half: true, Help: "Lower-case letters, digits, - and _. It cannot be changed."}
)

func newPluginPage(v *visit) (*page, error) {
	off, err := v.ownPluginsOff()
	p := &page{Title: "New plugin", Back: link{"Plugins", v.at("plugins")}, Blocks: []block{off}}
	if err != nil || off != nil && v.r.Method != http.MethodPost {
		return p, err
	}
	v.version = codeTag(0)
	starts := append(javascript.Templates(), emptyTemplate)
	if i := slices.IndexFunc(starts, func(t javascript.Template) bool { return t.ID == v.query("template") }); i >= 0 {
		p.Lead, p.Back, p.Under = starts[i].Description, link{"Templates", v.at("new-plugin")}, v.at("plugins")
		v.addEditor(p, nil, either(starts[i] == emptyTemplate, "", starts[i].ID), starts[i].Source)
		return p, nil
	}
	var choices tiles
	for _, t := range starts {
		choices = append(choices, tile{Title: t.Title, Text: t.Description, Href: v.withQuery("template", t.ID)})
	}
	p.Lead = "Start from a template in JavaScript. Your code runs in a sandbox, for this tenant alone."
	p.Blocks = append(p.Blocks, choices, card("Or upload a file", "", v.pluginUpload(nil)))
	return p, nil
}

func pluginCodePage(v *visit) (*page, error) {
	plugin, p, err := v.ownPluginFrame()
	if statusOf(err) == http.StatusNotFound && v.draft {
		return deletedPluginPage(v)
	} else if err != nil {
		return nil, err
	}
	if plugin.Code.Language == wasm.name && !v.draft {
		p.Blocks = append(p.Blocks, card("Module", "", facts{
			{"Language", text(wasm.title)}, {"Size", text(grouped(int64(plugin.Code.Size)) + " bytes")}, {"SHA-256", mono(plugin.Code.Checksum)},
		}, links{v.downloadLink(plugin.Code.Version)}), card("Test run", trialLead, v.form(form{
			Name: "test", Fields: trialFields(plugin, ""), Button: "Test run", Need: admin,
			Submit: func(body document) error { return v.testRun(p, v.id, body) },
		})))
	} else {
		source, err := v.sourceOf(v.id, plugin.Code)
		if err != nil {
			return nil, err
		}
		v.addEditor(p, plugin, v.id, source)
	}
	p.Blocks = append(p.Blocks, section{Title: "Upload a new version", Folded: plugin.Code.Language != wasm.name, Blocks: []block{v.pluginUpload(plugin)}})
	return p, nil
}

// deletedPluginPage offers a draft whose plugin is gone as a new plugin. It is not saved unasked.
func deletedPluginPage(v *visit) (*page, error) {
	if !v.r.PostForm.Has(pluginName.Name) {
		v.r.PostForm.Set(pluginName.Name, v.id)
		return nil, v.showDraftAgain(deletedPluginPage)
	}
	p := &page{Title: "New plugin", Back: link{"Plugins", v.at("plugins")}, Blocks: []block{notice{"This plugin has been deleted. Your draft can be saved as a new one.", "warn"}}}
	v.version = codeTag(0)
	v.addEditor(p, nil, v.id, "")
	return p, nil
}

// sourceOf reads a version's text. A module has none.
func (v *visit) sourceOf(name string, code *adminclient.PluginCode) (string, error) {
	if code.Language == wasm.name {
		return "", nil
	}
	res, err := v.api.GetPluginVersionCode(v.ctx, v.slug, name, code.Version)
	if err != nil || res.StatusCode != http.StatusOK {
		return "", check(res, err)
	}
	defer res.Body.Close()
	source, err := io.ReadAll(res.Body)
	return string(source), err
}

// addEditor adds the form that saves source, or tries it. A new plugin is nil.
func (v *visit) addEditor(p *page, plugin *adminclient.TenantPlugin, name, source string) {
	fields := []field{
		{Name: "language", Label: "Language", Kind: choice, Half: true, Options: []option{{Value: "javascript", Label: "JavaScript"}, {Value: "typescript", Label: "TypeScript"}}},
		{Name: sourceField, Label: "Source", Kind: program, Values: []string{source}, Most: maxSource, Unsaved: v.draft},
	}
	fields = append(fields, trialFields(plugin, source)...)
	files, lead := links{typesLink}, "Nothing runs until you enable it."
	if plugin == nil {
		f := pluginName
		f.Required, f.Values = true, []string{name}
		fields = slices.Insert(fields, 0, f)
	} else {
		fields[0].Values = []string{either(plugin.Code.Language == wasm.name, "", plugin.Code.Language)}
		files = links{v.downloadLink(plugin.Code.Version), typesLink}
		lead = either(plugin.Enabled, "The plugin is enabled, so what you save is used at once.", lead)
	}
	f := v.form(form{Name: "code", Fields: fields, Button: "Save", Trial: "Test run", Need: admin})
	f.Submit = func(body document) error {
		name, source := either(plugin == nil, body.text("name"), v.id), body.text(sourceField)
		if v.trial() {
			return v.testRun(p, name, body)
		}
		err := v.putCode(f, plugin, name, languageNamed(body.text("language")), strings.NewReader(source))
		// A form that is sent twice has been overtaken by nobody but itself.
		if f.settled && statusOf(err) == http.StatusPreconditionFailed {
			return nil
		}
		return f.codeRefusal(err, sourceField, source)
	}
	p.Blocks = append(p.Blocks, card("Code", lead, f, files))
}

// putCode saves a version, and leads to the page that comes next.
func (v *visit) putCode(f *form, plugin *adminclient.TenantPlugin, name string, l codeLanguage, code io.Reader) error {
	if strings.Trim(name, "./") == "" {
		return refusal(http.StatusUnprocessableEntity, "name", "is required")
	}
	keep := v.r.PostForm.Get(keepLinkedUsers.Name) == "true"
	params := &adminclient.PutPluginCodeParams{IfMatch: either(plugin == nil, &f.Version, v.unchanged()), KeepLinkedUsers: &keep}
	saved, err := read[adminclient.TenantPlugin](v.api.PutPluginCodeWithBody(v.ctx, v.slug, name, params, l.mediaType, code))
	problem, refused := errors.AsType[*adminclient.Problem](err)
	switch {
	case err == nil && plugin == nil:
		v.then, v.leaving.Message = v.at("plugins", name), "The plugin is saved. Now enable it"+either(len(saved.Plugin.Settings) > 0, ", with its settings.", ".")
	case err == nil:
		v.leaving.Message = fmt.Sprintf(either(saved.Code.Version == plugin.Code.Version, "Nothing has changed since version %d.", "Saved as version %d."), saved.Code.Version)
	case refused && problem.Status == http.StatusPreconditionFailed && plugin == nil:
		return refusal(http.StatusConflict, "name", "is taken; choose another")
	case refused && plugin == nil && (keep || strings.Contains(problem.Detail, keepLinkedUsers.Name)):
		tick := keepLinkedUsers
		tick.show(keep)
		f.Fields = slices.Insert(f.Fields, 1, tick)
	}
	return err
}

// keepLinkedUsers is offered once the API has asked for it.
var keepLinkedUsers = field{
	Name: "keep_linked_users", ID: "keep-linked-users", Label: "Keep the linked users", Kind: toggle,
	Help: "This code gives the same people the same external ids as the earlier plugin of its name.",
}

// codeRefusal puts a fault in the code beside its field, with the line.
func (f *form) codeRefusal(err error, name, source string) error {
	if p, ok := errors.AsType[*adminclient.Problem](err); ok && valueOf(p.Field) == "" && p.Status == http.StatusUnprocessableEntity {
		f.field(name).Excerpt = excerptOf(source, valueOf(p.Line), valueOf(p.Column))
		return refusal(p.Status, name, "was not saved: "+p.Detail)
	}
	return err
}

// pluginUpload is the form that sends a file. A new plugin is nil.
func (v *visit) pluginUpload(plugin *adminclient.TenantPlugin) block {
	fields := []field{{
		Name: string(file), Label: "File", Kind: file, Required: true, Most: maxModule,
		Help: "A .js or .ts file of up to 512 KiB, or a .wasm module of up to 16 MiB.",
	}}
	if plugin == nil {
		name := pluginName
		name.Placeholder = "The file's name"
		fields = slices.Insert(fields, 0, name)
	}
	f := v.form(form{Name: "upload", Fields: fields, Button: "Upload", Need: admin, Lesser: true})
	f.Submit = func(body document) error {
		return v.sendUpload(func(content io.Reader) error {
			suffix := path.Ext(v.uploadName)
			i := slices.IndexFunc(languages, func(l codeLanguage) bool { return strings.EqualFold(l.suffix, suffix) })
			if i < 0 {
				return refusal(http.StatusUnprocessableEntity, string(file), "must have a name that ends in .js, .ts or .wasm")
			}
			var source bytes.Buffer
			if languages[i] != wasm {
				// One byte too many has the API refuse it in its own words.
				if _, err := source.ReadFrom(io.LimitReader(content, maxSource+1)); err != nil {
					return refusal(http.StatusBadRequest, string(file), "did not arrive whole; send it again")
				}
				content = bytes.NewReader(source.Bytes())
			}
			name := either(plugin == nil, cmp.Or(body.text("name"), strings.TrimSuffix(v.uploadName, suffix)), v.id)
			return f.codeRefusal(v.putCode(f, plugin, name, languages[i], content), string(file), source.String())
		})
	}
	return f
}

func (v *visit) downloadLink(version int64) link {
	return link{fmt.Sprintf("Download version %d", version), fmt.Sprintf("%s?version=%d", v.at("plugins", v.id, "download"), version)}
}
