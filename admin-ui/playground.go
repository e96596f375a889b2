package adminui

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// Every run begins in the admin API, with a secret for the moment or with leave
// to return here. So it takes an admin, and is audited.

func (v *visit) callbackURI() string { return v.cfg.PublicURL + root + "/playground/callback" }

func (v *visit) playgroundFor(clientID string) string {
	return v.at("playground") + "?client=" + url.QueryEscape(clientID)
}

// trial is a code flow that the browser is away for.
type trial struct{ Slug, ClientID, Scope, Resource, State, Verifier string }

func (t trial) request(callback string) url.Values {
	return withoutEmpty(url.Values{
		"response_type": {"code"}, "client_id": {t.ClientID}, "redirect_uri": {callback}, "scope": {t.Scope}, "resource": {t.Resource},
		"state": {t.State}, "prompt": {"login"}, "code_challenge": {digest(t.Verifier)}, "code_challenge_method": {"S256"},
	})
}

func withoutEmpty(params url.Values) url.Values {
	for name := range params {
		if params.Get(name) == "" {
			params.Del(name)
		}
	}
	return params
}

func playgroundPage(v *visit) (*page, error) {
	p := &page{Title: "Playground", Lead: "Run a real flow against this tenant, and see each request, reply and token."}
	list, err := read[adminclient.ClientList](v.api.ListClients(v.ctx, v.slug, &adminclient.ListClientsParams{Q: v.search(), Limit: new(200)}))
	if err != nil {
		return nil, err
	}
	if v.search() != nil || list.NextCursor != nil {
		p.Blocks = []block{v.filter("Search", field{Name: "q", Label: "Search", Placeholder: "Name or client ID"})}
	}
	if list.NextCursor != nil {
		p.Blocks = append(p.Blocks, notice{Text: fmt.Sprintf("Only the first %d are listed below. Search to find another client.", len(list.Items))})
	}
	if len(list.Items) == 0 {
		p.Action = v.action(admin, "Create client", v.at("new-client"))
		p.Blocks = append(p.Blocks, v.paged(&table{Empty: "No client to try yet", Hint: "A machine-to-machine client is the quickest way to a token."}, nil))
		return p, nil
	}
	c, err := read[*adminclient.Client](v.api.GetClient(v.ctx, v.slug, cmp.Or(v.query("client"), list.Items[0].ClientID)))
	if err != nil {
		return v.orElsewhere(v.at("playground"), nil, err)
	}
	picker := field{Name: "client", Label: "Client", Kind: choice}
	if !slices.ContainsFunc(list.Items, func(other adminclient.Client) bool { return other.ClientID == c.ClientID }) {
		list.Items = append(list.Items, *c)
	}
	for _, other := range list.Items {
		picker.Options = append(picker.Options, option{Value: other.ClientID, Label: nameOf(&other)})
	}
	p.Warnings = valueOf(c.Warnings)
	p.Blocks = append(p.Blocks, v.filter("Choose", picker), either[block](v.may(admin), nil, notice{Text: "The playground issues real tokens, so it takes an admin."}))
	if needsOwnKey(c) {
		p.Blocks = append(p.Blocks, notice{Text: "This client needs a private key of its own, which the playground does not have."})
		return p, nil
	}
	fields := []field{
		{Name: "scope", Label: "Scope", Values: []string{c.Scope}, Half: true},
		{Name: "resource", Label: "Resource", Half: true, Placeholder: "Optional: an API's identifier"},
	}
	if slices.Contains(c.GrantTypes, grantCredentials) {
		p.Blocks = append(p.Blocks, v.credentialsTrial(p, c, fields))
	}
	if slices.Contains(c.GrantTypes, grantCode) {
		p.Blocks = append(p.Blocks, v.codeTrial(p, c, fields))
	}
	if err := v.addPluginTrials(p, c, fields); err != nil {
		return nil, err
	}
	if len(v.forms) == 0 {
		p.Blocks = append(p.Blocks, notice{Text: "The playground runs the client credentials and authorization code grants and those of enabled plugins, and this client has none of them."})
	}
	return p, nil
}

func (v *visit) credentialsTrial(p *page, c *adminclient.Client, fields []field) block {
	return card("Client credentials", "The client asks for a token for itself, with a secret that is made for this run and deleted after it.", v.form(form{
		Name: "credentials", Fields: fields, Button: "Get a token", Need: admin,
		Submit: func(body document) error {
			x, err := v.callAs(c, "/token", url.Values{"grant_type": {grantCredentials}, "scope": {body.text("scope")}, "resource": {body.text("resource")}})
			if err == nil {
				v.stay, p.Blocks = true, slices.Concat(p.Blocks, []block{x.card("Token request")}, x.tokens())
			}
			return err
		},
	}))
}

func (v *visit) codeTrial(p *page, c *adminclient.Client, fields []field) block {
	if issuer, err := url.Parse(v.tenant.Issuer); err == nil {
		v.formTarget = " " + issuer.Scheme + "://" + issuer.Host
	}
	return card("Authorization code with PKCE", "You sign in as one of the tenant's users, and come back here. The client's redirect URIs stay as they are.", v.form(form{
		Name: "code", Fields: fields, Button: "Sign in", Need: admin,
		Submit: func(body document) error {
			t := trial{Slug: v.slug, ClientID: c.ClientID, Scope: body.text("scope"), Resource: body.text("resource"), State: rand.Text(), Verifier: rand.Text() + rand.Text()}
			if len(t.Scope)+len(t.Resource) > 2000 {
				return refusal(http.StatusUnprocessableEntity, "scope", "is too long for the playground; ask for fewer")
			}
			if err := check(v.api.CreatePlaygroundRun(v.ctx, v.slug, c.ClientID, adminclient.PlaygroundRun{CodeChallenge: digest(t.Verifier)})); err != nil {
				return err
			}
			params := t.request(v.callbackURI())
			if v.mustPush(c) {
				x, err := v.callAs(c, "/par", params)
				if err != nil || x.reply.text("request_uri") == "" {
					v.stay, p.Blocks = true, append(p.Blocks, either[block](err == nil, x.card("Pushed authorization request"), nil))
					return err
				}
				params = url.Values{"client_id": {c.ClientID}, "request_uri": {x.reply.text("request_uri")}}
			}
			v.setRecord(playgroundCookie, t, 30*time.Minute)
			v.then = v.tenant.Issuer + "/authorize?" + params.Encode()
			return nil
		},
	}))
}

func (v *visit) mustPush(c *adminclient.Client) bool {
	return valueOf(c.RequirePushedAuthorizationRequests) || valueOf(v.tenant.Policy.RequirePar)
}

// callbackPage finishes a code flow. It acts on a GET, so the state must be
// that of a run which this browser began.
func callbackPage(v *visit) (*page, error) {
	var t trial
	if !v.record(playgroundCookie, &t) || t.State == "" || !same(t.State, v.query("state")) {
		return nil, refusal(http.StatusBadRequest, "", "this run of the playground is over, or was not begun at "+v.cfg.PublicURL+" in this browser; start it again")
	}
	if t.Verifier == "" { // the page is being reloaded
		v.slug, v.leaving.Message = t.Slug, "That run is over. Start another here."
		v.redirect(v.playgroundFor(t.ClientID))
		return nil, nil
	}
	v.setRecord(playgroundCookie, trial{Slug: t.Slug, ClientID: t.ClientID, State: t.State}, 0)
	if err := v.enter(t.Slug); err != nil {
		return nil, err
	}
	// RFC 9207: another tenant must not be sent this one's code.
	if v.query("iss") != v.tenant.Issuer {
		return nil, refusal(http.StatusBadRequest, "", "the answer came from another issuer")
	}
	c, err := read[*adminclient.Client](v.api.GetClient(v.ctx, v.slug, t.ClientID))
	if err != nil {
		return nil, err
	}
	sent := either(v.mustPush(c), "POST "+v.tenant.Issuer+"/par", "GET "+v.tenant.Issuer+"/authorize")
	p := &page{
		Title: "Authorization code with PKCE", Lead: nameOf(c), Back: link{"Playground", v.at("playground")}, Action: link{"Run again", v.playgroundFor(c.ClientID)},
		Blocks: []block{card("Authorization request", "",
			listing{"Request", sent + "\n\n" + parameterLines(t.request(v.callbackURI()))},
			listing{"Redirect", v.callbackURI() + "\n\n" + parameterLines(v.r.URL.Query())})},
	}
	if v.query("code") == "" {
		p.Problem = "The tenant refused: " + cmp.Or(v.query("error_description"), v.query("error"))
		return p, nil
	}
	x, err := v.callAs(c, "/token", url.Values{"grant_type": {grantCode}, "code": {v.query("code")}, "redirect_uri": {v.callbackURI()}, "code_verifier": {t.Verifier}})
	p.Blocks = slices.Concat(p.Blocks, []block{x.card("Token request")}, x.tokens())
	return p, err
}
