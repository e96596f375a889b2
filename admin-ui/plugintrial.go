package adminui

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const trialLead = "Nothing is issued or saved, and the plugin's store is a scratch one. Users, introspection and fetch are real."

var (
	parameterUse = regexp.MustCompile(`\bparams\.(\w{1,64})`)
	passwordUse  = regexp.MustCompile(`\bpassword: true\b`)
	settingUse   = regexp.MustCompile(`\bname: "(\w{1,64})"[^{}]*\brequired: true`)
)

// namesIn guesses from a source what there is to fill in.
func namesIn(source string, use *regexp.Regexp) (names []string) {
	for _, match := range use.FindAllStringSubmatch(source, 20) {
		names = append(names, match[1])
	}
	return withoutRepeats(names)
}

// parametersField is prose until it is needed, so that a slip in it does not stop a save.
func parametersField(name, source, help string) field {
	var blanks strings.Builder
	for _, parameter := range namesIn(source, parameterUse) {
		blanks.WriteString(parameter + "=\n")
	}
	return field{Name: name, Label: "Parameters", Kind: prose, Values: []string{blanks.String()}, Placeholder: "name=value", Help: help}
}

// readAs reads a field of prose as another kind.
func readAs(k kind, body document, name string) (any, error) {
	return field{Name: name, Kind: k, Values: []string{body.text(name)}}.value()
}

// trialFields are named as in the API's request. A new plugin is nil.
func trialFields(plugin *adminclient.TenantPlugin, source string) []field {
	params := parametersField("params", source, "A grant's parameters or an authenticator's fields: one name=value a line.")
	settings := field{Name: "settings", Label: "Test settings", Kind: prose, Placeholder: `{"name": "value"}`, Help: "JSON, laid over the saved settings for this run."}
	if plugin == nil {
		blanks := document{}
		for _, name := range namesIn(source, settingUse) {
			blanks[name] = ""
		}
		settings.Values = []string{either(len(blanks) > 0, indented(blanks), "")}
	}
	if params.At(0) == "" && passwordUse.MatchString(source) {
		params.Values = []string{"username=\npassword=\n"}
	}
	params.Label, params.Half, settings.Half = "Test parameters", true, true
	return []field{params, settings, {Name: "more", Label: "More for a test run", Kind: folded, Parts: []field{
		{Name: "function", Label: "Function", Kind: choice, Half: true, Options: append([]option{{Label: "The first that it has"}}, options("grant", "token", "authenticate", "renew")...)},
		{Name: "client_id", Label: "Client ID", Half: true, Placeholder: "A made-up client"},
		{Name: "scope", Label: "Scope", Half: true},
		{Name: "grant_type", Label: "Grant type", Half: true, Placeholder: "Its first, or client_credentials"},
		{Name: "subject", Label: "Subject", Half: true, Help: "For token and renew."},
		{Name: "state", Label: "State", Half: true, Help: "For a later step of authenticate."},
	}}}
}

// testRun calls the draft in body, or else the saved code, and adds the outcome to the page.
func (v *visit) testRun(p *page, name string, body document) (err error) {
	if _, isDraft := v.r.PostForm[sourceField]; isDraft && strings.TrimSpace(body.text(sourceField)) == "" {
		return refusal(http.StatusUnprocessableEntity, sourceField, "is empty")
	} else if strings.Trim(name, "./") == "" {
		return refusal(http.StatusUnprocessableEntity, "name", "is required")
	}
	delete(body, "name")
	for member, k := range map[string]kind{"params": pairs, "settings": jsonText} {
		if body[member], err = readAs(k, body, member); err != nil {
			return err
		}
	}
	outcome, err := read[adminclient.PluginTestOutcome](v.api.TestPluginWithBody(v.ctx, v.slug, name, jsonType, body.reader()))
	if err != nil {
		return err
	}
	var returned document
	_ = json.Unmarshal(outcome.Result, &returned) // it may be no object
	refused := returned["error"] != nil || returned["denied"] != nil || returned["valid"] == false
	verdict := fmt.Sprintf("The function %s %s in %.1f ms.", outcome.Function, either(refused, "refused", "returned"), outcome.DurationMs)
	result := card("Result of the test run", trialLead, notice{verdict, either(refused, "warn", "good")})
	log := outcome.Log
	if last := len(log) - 1; outcome.Failed && last >= 0 {
		result.Blocks[0] = notice{"It failed: " + log[last].Message, "bad"}
		if v.draft {
			v.forms[0].field(sourceField).Excerpt = excerptOf(body.text(sourceField), valueOf(log[last].Line), valueOf(log[last].Column))
		}
	} else {
		result.Blocks = append(result.Blocks, listing{"Returned", indented(outcome.Result)})
	}
	if len(log) > 0 {
		t := logTable(log, func(adminclient.PluginLogEntry) string { return body.text(sourceField) })
		t.drop("Time")
		result.Blocks = append(result.Blocks, t)
	}
	// Above the editor, so that the next change is a glance away.
	v.stay, p.Blocks = true, slices.Insert(p.Blocks, 1, block(focused{result}))
	return nil
}
