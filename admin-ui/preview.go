package adminui

import (
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

var lineBreak = regexp.MustCompile(`\n *`)

func (v *visit) previewFor(party, id string) string {
	return withParameters(v.at("preview"), url.Values{party: {id}})
}

func previewPage(v *visit) (*page, error) {
	p := v.claims("See what a client would get for a user. Nothing is issued.")
	user, userErr := v.userPicker(field{Name: "user", Label: "User"})
	client, clientErr := v.picker("clients", field{Name: "client", Label: "Client", Kind: choice, Required: true, Placeholder: "Client ID"})
	if err := errors.Join(userErr, clientErr); err != nil {
		return nil, err
	}
	if len(client.Options)+len(client.Suggestions) == 0 {
		p.Action, p.Blocks = v.action(admin, "Create client", v.at("new-client")), []block{&table{Empty: "No client yet", Hint: "Claims are always for a client."}}
		return p, nil
	}
	choose := v.filter("Show claims", user, client, field{Name: "scope", Label: "Scope", Placeholder: "All of the client's"})
	p.Blocks = []block{choose}
	if v.query("client") == "" {
		p.Blocks = append(p.Blocks, &table{Empty: "Choose a user and a client", Hint: "Without a user, you see what the client gets for itself."})
		return p, nil
	}
	shown, err := v.preview()
	if problem, ok := errors.AsType[*adminclient.Problem](err); ok && problem.Status == http.StatusUnprocessableEntity {
		p.Problem, err = (&form{Fields: choose.Fields}).refuse(problem), nil
	}
	p.Blocks = append(p.Blocks, shown...)
	return p, err
}

func (v *visit) preview() ([]block, error) {
	client, err := read[adminclient.Client](v.api.GetClient(v.ctx, v.slug, v.query("client")))
	if statusOf(err) == http.StatusNotFound {
		return nil, refusal(http.StatusUnprocessableEntity, "client", "was not found; give its ID")
	} else if err != nil {
		return nil, err
	}
	params, who := &adminclient.PreviewClaimsParams{ClientID: client.ClientID, Scope: optional(v.query("scope"))}, text("None: the client acts for itself")
	if name := v.query("user"); name != "" {
		user, err := v.findUser(name)
		if err != nil {
			return nil, err
		}
		params.UserID, who = &user.ID, v.holder(user)
	}
	preview, err := read[adminclient.Preview](v.api.PreviewClaims(v.ctx, v.slug, params))
	if err != nil {
		return nil, err
	}
	summary := facts{{"User", who}, {"Client", cell{Text: nameOf(&client), Href: v.at("clients", client.ClientID, "settings")}}}
	refused := v.previewRefusal(valueOf(preview.Refusal))
	if preview.AccessToken == nil {
		return []block{refused, card("Request", "", summary)}, nil
	}
	granted := strings.Fields(preview.Scope)
	summary = append(summary, fact{"Granted", v.all("", granted)})
	asked := strings.Fields(either(params.Scope == nil, client.Scope, v.query("scope")))
	if dropped := slices.DeleteFunc(asked, func(name string) bool { return slices.Contains(granted, name) }); len(dropped) > 0 {
		left := v.all("", dropped)
		left.Note = either(params.UserID == nil, "These need a user, or are not the client's.", "The user has no role for these, or the client may not have them.")
		summary = append(summary, fact{"Not granted", left})
	}
	blocks := []block{refused, card("Request", "The claims that every token has, such as iss, sub and exp, are not shown.", summary)}
	for i, claims := range []*[]adminclient.PreviewClaim{preview.AccessToken, preview.IDToken, preview.Userinfo} {
		blocks = append(blocks, v.previewedClaims(places[i].Label, claims, valueOf(params.UserID)))
	}
	return blocks, nil
}

func (v *visit) previewRefusal(reason string) block {
	if reason == "" {
		return nil
	}
	blocks := group{notice{"No token would be issued: " + strings.TrimSuffix(reason, ".") + ".", "bad"}}
	if quoted, err := strconv.QuotedPrefix(strings.TrimPrefix(reason, "the rule for the claim ")); err == nil {
		name, _ := strconv.Unquote(quoted) // it has just been found to be quoted
		blocks = append(blocks, links{{"Open the rule " + name, v.at("claims", name)}})
	}
	return blocks
}

func (v *visit) previewedClaims(title string, claims *[]adminclient.PreviewClaim, userID string) block {
	if claims == nil {
		return card(title, "There is none without a user and the scope openid.")
	} else if len(*claims) == 0 {
		return card(title, "Only the claims that every token has.")
	}
	t := &table{Columns: []string{"Claim", "Value", "From"}, Even: true}
	for _, c := range *claims {
		from := text(capital(c.Source))
		switch c.Source {
		case "rule":
			from = cell{Text: "The rule " + c.Name, Href: v.at("claims", c.Name)}
		case "groups":
			from = cell{Text: "Groups and roles", Href: v.at("users", userID, "access")}
		case "user":
			from = cell{Text: "The user's profile", Href: v.at("users", userID)}
		}
		// No line break is within a JSON string.
		t.add(mono(c.Name), mono(lineBreak.ReplaceAllString(indented(c.Value), " ")), from)
	}
	return card(title, "", t)
}
