package adminui

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// places are where a claim can be.
var places = []option{
	{"access_token", "Access token", "For your APIs."}, {"id_token", "ID token", "For the client, at sign-in."}, {"userinfo", "Userinfo", "For the client, on request."},
}

type ruleExample struct{ title, name, expression string }

var ruleExamples = []ruleExample{
	{"An attribute of the user", "department", "user.attributes.department"},
	{"With a default", "plan", `user.attributes.?plan.orValue("free")`},
	{"Yes or no", "is_admin", `"admin" in roles`},
	{"Some of the groups", "teams", `groups.filter(g, g.startsWith("team-"))`},
	{"One value or another", "level", `"Managers" in groups ? "editor" : "viewer"`},
}

func (v *visit) claims(lead string, blocks ...block) *page {
	return &page{Title: "Claims", Lead: lead, Under: v.at("claims"), Tabs: []link{{"Rules", v.at("claims")}, {"Preview", v.at("preview")}}, Blocks: blocks}
}

func claimRulesPage(v *visit) (*page, error) {
	list, err := read[adminclient.ClaimRuleList](v.api.ListClaimRules(v.ctx, v.slug, &adminclient.ListClaimRulesParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"Claim", "Value", "Goes in"}, Empty: "No rules yet", Hint: "The standard claims, such as name, email and groups, need none."}
	for _, r := range list.Items {
		var in []string
		for _, place := range places {
			if slices.Contains(r.In, place.Value) {
				in = append(in, place.Label)
			}
		}
		limits := withoutBlanks([]string{either(r.Scope != "", "scopes", ""), either(len(r.Clients) > 0, "clients", "")})
		t.add(cell{Text: r.Name, Mono: true, Href: v.at("claims", r.Name)}, mono(r.Expression),
			cell{Text: strings.Join(in, ", "), Note: either(len(limits) > 0, "Only for some "+strings.Join(limits, " and "), "")})
	}
	p := v.claims("A rule puts a claim of your own in tokens, such as a user's department.", v.searchable(t, list.NextCursor, "Name"))
	p.Action = v.action(admin, "Add rule", v.at("new-claim"))
	return p, err
}

func (v *visit) ruleFields(expression string) ([]field, error) {
	scope, scopeErr := v.scopeField("scope", "With none chosen, whatever the scope.", true)
	scope.Label, scope.Values = "Only with one of these scopes", nil
	clients, clientsErr := v.picker("clients", field{Name: "clients", Label: "Only for these clients", Kind: checks, Help: "With none chosen, for every client."})
	return []field{
		{
			Name: "expression", Label: "Expression", Kind: prose, Required: true, Values: []string{expression}, Placeholder: ruleExamples[0].expression,
			Help: "The claim's value, in the Common Expression Language (CEL). If the value is missing, the claim is left out.",
		},
		{Name: "in", Label: "Goes in", Kind: checks, Options: places, Values: []string{"access_token", "id_token", "userinfo"}},
		scope, clients,
	}, errors.Join(scopeErr, clientsErr)
}

func newClaimRulePage(v *visit) (*page, error) {
	var start ruleExample
	if i := slices.IndexFunc(ruleExamples, func(e ruleExample) bool { return e.name == v.query("example") }); i >= 0 {
		start = ruleExamples[i]
	}
	name := fixedNameField(ruleExamples[0].name)
	name.Values = []string{start.name}
	fields, err := v.ruleFields(start.expression)
	return &page{Title: "Add a claim rule", Back: link{"Claims", v.at("claims")}, Blocks: []block{
		v.examplesOfRules(true), ruleReference(),
		card("Rule", "", v.form(form{
			Name: "create", Fields: append([]field{name}, fields...), Button: "Add rule", Need: admin, Done: "The rule is added. See what it gives under Preview.", Then: v.at("claims"),
			Submit: func(body document) error {
				return check(v.api.CreateClaimRuleWithBody(v.ctx, v.slug, jsonType, body.reader()))
			},
		})),
	}}, err
}

func claimRulePage(v *visit) (*page, error) {
	rule, ruleErr := v.editing(v.api.GetClaimRule(v.ctx, v.slug, v.id))
	fields, fieldsErr := v.ruleFields("")
	return &page{Title: v.id, Back: link{"Claims", v.at("claims")}, Other: link{"Preview claims", v.at("preview")}, Blocks: []block{
		v.examplesOfRules(false), ruleReference(),
		card("Rule", "", v.form(form{
			Name: "save", Fields: fields, Edits: rule, Button: "Save", Need: admin, Done: "Saved.",
			Submit: func(body document) error {
				return check(v.api.UpdateClaimRuleWithBody(v.ctx, v.slug, v.id, &adminclient.UpdateClaimRuleParams{IfMatch: v.unchanged()}, jsonType, body.reader()))
			},
		})),
		v.deletion("rule", "New tokens, userinfo and introspection lose its claim.", v.at("claims"), func() (*http.Response, error) {
			return v.api.DeleteClaimRule(v.ctx, v.slug, v.id, &adminclient.DeleteClaimRuleParams{IfMatch: v.unchanged()})
		}),
	}}, errors.Join(ruleErr, fieldsErr)
}

func (v *visit) examplesOfRules(linked bool) block {
	t := &table{Columns: []string{"Example", "Expression"}, Even: true}
	for _, e := range ruleExamples {
		t.add(cell{Text: e.title, Href: either(linked, v.withQuery("example", e.name), "")}, mono(e.expression))
	}
	return section{Title: "Examples", Lead: either(linked, "Choose one to start from.", ""), Folded: true, Blocks: []block{t}}
}

func ruleReference() block {
	t := &table{Columns: []string{"Variable", "Is", "Has"}, Even: true}
	for _, row := range [][3]string{
		{"user", "The user; empty if a client acts for itself", "id username name email email_verified authenticator profile attributes groups roles"},
		{"groups", "The names of the user's groups", ""},
		{"roles", "The names of the user's roles", ""},
		{"scope", "The names of the granted scopes", ""},
		{"client", "The client", "id name attributes"},
		{"sign_in", "How the user signed in, and what the plugin reported", "authenticator provider acr amr auth_time claims"},
		{"grant", "The grant, and any claims from its plugin", "type subject claims"},
	} {
		t.add(cell{Text: row[0], Mono: true, Whole: true}, text(row[1]), cell{Text: strings.ReplaceAll(row[2], " ", ", "), Mono: true, Blank: row[2] == ""})
	}
	return section{Title: "What an expression can use", Folded: true, Blocks: []block{t, facts{
		{"On text", mono("startsWith, endsWith, contains, matches, lowerAscii, upperAscii, trim, split, replace")},
		{"On lists", mono("in, size, filter, map, exists, all, join")},
		{"If it may be missing", mono(`has(user.email), user.?email.orValue("none")`)},
	}}}
}
