package adminui

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
	"github.com/grantkeep/grantkeep/plugins/javascript"
)

func pluginVersionsPage(v *visit) (*page, error) {
	plugin, p, err := v.ownPluginFrame()
	if err != nil {
		return nil, err
	}
	list, err := read[adminclient.PluginCodeList](v.api.ListPluginVersions(v.ctx, v.slug, v.id))
	t := &table{Columns: []string{"Version", "Saved", "By", "Code", ""}}
	for _, code := range list.Items {
		number := strconv.FormatInt(code.Version, 10)
		version := text("Version " + number)
		if code.RestoredFrom != nil {
			version.Note = fmt.Sprintf("The code of version %d", *code.RestoredFrom)
		}
		content := cell{Text: languageNamed(code.Language).title, Note: grouped(int64(code.Size)) + " bytes", Href: either(v.may(admin), v.downloadLink(code.Version).Href, "")}
		action := badge("Current", "good")
		if code.Version != plugin.Code.Version {
			action = cell{Form: v.form(form{
				Name: "rollback:" + number, Button: "Roll back", About: "to version " + number, Need: admin, Quiet: true, Danger: true,
				Done: "The code of version " + number + " is the current one again.",
				Submit: func(document) error {
					return check(v.api.RollBackPlugin(v.ctx, v.slug, v.id, nil, adminclient.PluginRollback{Version: &code.Version}, v.ifUnchanged))
				},
			})}
		}
		t.add(version, instant(code.CreatedAt), text(authorOf(&code)), content, action)
	}
	p.Blocks = append(p.Blocks, t, paragraphs("The last 10 are kept. Rolling back saves the earlier code as a new version, and leaves the settings as they are."))
	return p, err
}

func authorOf(code *adminclient.PluginCode) string {
	return strings.TrimPrefix(code.CreatedBy, "account:")
}

func pluginLogPage(v *visit) (*page, error) {
	_, p, err := v.ownPluginFrame()
	if err != nil {
		return nil, err
	}
	levels := v.filter("Show", field{Name: "level", Label: "Level", Kind: choice, Options: []option{
		{Label: "Everything"}, {Value: "info", Label: "Info and above"}, {Value: "warn", Label: "Warnings and above"},
		{Value: "error", Label: "Errors and failures"}, {Value: "failure", Label: "Failures"},
	}})
	log, err := read[adminclient.PluginLogEntryList](v.api.ListPluginLog(v.ctx, v.slug, v.id, &adminclient.ListPluginLogParams{Level: optional(v.query("level")), Cursor: v.cursor()}))
	if err := levels.refuse(p, err); err != nil {
		return nil, err
	}
	versions, err := read[adminclient.PluginCodeList](v.api.ListPluginVersions(v.ctx, v.slug, v.id))
	if err != nil {
		return nil, err
	}
	// A line is shown as it was in the version that ran, while that is kept.
	sources := map[int64]string{}
	for _, code := range versions.Items {
		if slices.ContainsFunc(log.Items, func(e adminclient.PluginLogEntry) bool { return e.Line != nil && valueOf(e.Version) == code.Version }) {
			if sources[code.Version], err = v.sourceOf(v.id, &code); err != nil && statusOf(err) != http.StatusNotFound {
				return nil, err
			}
		}
	}
	t := logTable(log.Items, func(e adminclient.PluginLogEntry) string { return sources[valueOf(e.Version)] })
	t.Empty, t.Hint = "Nothing is logged", "The plugin's own lines and its failures appear here within a few seconds."
	p.Blocks = append(p.Blocks, levels, v.paged(t, log.NextCursor))
	return p, nil
}

func logTable(entries []adminclient.PluginLogEntry, sourceOf func(adminclient.PluginLogEntry) string) *table {
	t := &table{Columns: []string{"Time", "Level", "Message", "From"}, Wide: "Message"}
	for _, e := range entries {
		message, attributes := cell{Text: e.Message, More: listing{"Stack", valueOf(e.Stack)}}, valueOf(e.Attributes)
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			message.Lines = append(message.Lines, name+": "+attributes[name])
		}
		if source := sourceOf(e); source != "" && e.Level != "debug" && e.Level != "info" {
			message.Excerpt = excerptOf(source, valueOf(e.Line), valueOf(e.Column))
		}
		from := mono(valueOf(e.Function))
		if e.Line != nil {
			from.Lines = append(from.Lines, fmt.Sprint("Line ", *e.Line))
		}
		if e.Version != nil {
			from.Lines = append(from.Lines, fmt.Sprint("Version ", *e.Version))
			if e.RequestID != nil {
				from.Lines = append(from.Lines, "Request "+*e.RequestID)
			}
		}
		t.add(instant(e.Time), state(e.Level), message, from)
	}
	return t
}

// attach answers with a file that no browser shows or runs: it may be a tenant's, on the console's origin.
func (v *visit) attach(disposition string, content io.Reader) {
	header := v.w.Header()
	header.Set("Content-Type", "application/octet-stream")
	header.Set("Content-Disposition", disposition)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Content-Security-Policy", "default-src 'none'; sandbox")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	_, _ = io.Copy(v.w, content) // the visitor has gone if this fails
}

func pluginDownload(v *visit) (*page, error) {
	version, err := strconv.ParseInt(v.query("version"), 10, 64)
	if err != nil {
		return nil, errMissing
	}
	res, err := v.api.GetPluginVersionCode(v.ctx, v.slug, v.id, version)
	if err != nil || res.StatusCode != http.StatusOK {
		return nil, check(res, err)
	}
	defer res.Body.Close()
	v.attach(res.Header.Get("Content-Disposition"), res.Body)
	return nil, nil
}

func typesFile(v *visit) (*page, error) {
	v.attach(`attachment; filename="grantkeep.d.ts"`, strings.NewReader(javascript.Declarations))
	return nil, nil
}
