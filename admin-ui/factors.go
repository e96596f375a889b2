package adminui

import (
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

const (
	accountPath           = root + "/account"
	removeFactorsQuestion = "Remove every second factor? Do this only if you are sure who is asking."
	// needsFactor is the type of the API's refusal of an account that lacks a required factor.
	needsFactor    = "urn:grantkeep:second-factor-required"
	signsOutOthers = "This signs you out everywhere else."
)

var (
	factorNames          = map[string]string{"passkey": "Passkey", "totp": "Authenticator app", "recovery": "Recovery codes"}
	currentPasswordField = field{Name: "current_password", Label: "Current password", Kind: password, Required: true, Autocomplete: "current-password"}
	credentialField      = field{Name: "credential", Label: "That passkey", Kind: hidden}
	codeField            = field{Name: "code", Label: "Code", Required: true, Autocomplete: "one-time-code"}
	backToAccount        = link{"Your account", accountPath}
)

// logIn leads to a session, or on to the second factor.
func (v *visit) logIn(body document) error {
	if rest, ok := strings.CutPrefix(v.next(), root+"/t/"); ok && body.text("tenant") == "" {
		body["tenant"] = rest[:strings.IndexAny(rest+"/", "/?")]
	}
	res, err := v.api.LogInWithBody(v.ctx, jsonType, body.reader())
	if err != nil || res.StatusCode != http.StatusAccepted {
		return v.begin(res, err)
	}
	pending, err := read[adminclient.PendingLogin](res, nil)
	v.setCookie(loginCookie, pending.LoginToken, pending.ExpiresAt.Sub(v.cfg.Now()))
	v.then = root + "/login/factor?next=" + url.QueryEscape(v.next())
	return err
}

func secondFactorPage(v *visit) (*page, error) {
	token, again := v.cookie(loginCookie), root+"/login?next="+url.QueryEscape(v.next())
	challenge, err := read[adminclient.LoginChallenge](v.api.LookUpLogIn(v.ctx, adminclient.LinkToken{Token: token}))
	if statusOf(err) == http.StatusUnprocessableEntity {
		repeated := v.r.Method == http.MethodPost && v.me != nil && token == ""
		v.redirect(either(repeated, v.next(), again+"&late=factor"))
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	confirm := func(body document) error {
		body["token"] = token
		if err := v.begin(v.api.ConfirmLogInWithBody(v.ctx, jsonType, body.reader())); err != nil {
			return err
		}
		v.setCookie(loginCookie, "", 0)
		return nil
	}
	var passkey block
	if challenge.PasskeyOptions != nil {
		passkey = v.form(form{
			Name: "passkey", Fields: []field{credentialField}, Button: "Use a passkey", Then: v.next(), Submit: confirm,
			Passkey: "get", PasskeyOptions: *challenge.PasskeyOptions,
		})
	}
	code := codeField
	code.Help = either(challenge.Totp, "From your authenticator app, or one of your recovery codes.", "One of your recovery codes.")
	return narrow("Confirm that it is you", "Your account has a second factor.", passkey,
		v.form(form{Name: "code", Fields: []field{code}, Button: "Continue", Then: v.next(), Submit: confirm}), links{{"Start again", again}})
}

func factorBadge(has *bool) cell {
	return either(valueOf(has), badge("Yes", "good"), badge("None", "warn"))
}

// factorNotice says who requires a second factor that the account lacks.
func (v *visit) factorNotice() block {
	var askers []string
	if valueOf(v.me.SecondFactorRequired) {
		askers = append(askers, "this server, of its operators")
	}
	for _, m := range v.me.Tenants {
		if valueOf(m.SecondFactorRequired) {
			askers = append(askers, "the tenant "+m.Slug)
		}
	}
	if len(askers) == 0 || valueOf(v.me.Account.SecondFactor) {
		return nil
	}
	return notice{"A second factor is required by " + strings.Join(askers, "; ") + ". Until you add one to your account, you and your API keys can do nothing there.", "warn"}
}

// ownFactors is the card on the account's page.
func (v *visit) ownFactors() (block, error) {
	own, err := read[adminclient.OwnFactors](v.api.ListOwnFactors(v.ctx))
	t := &table{Columns: []string{"Factor", "Added", "Last used"}, Empty: "No second factor", Hint: "With one, your password alone no longer opens the console."}
	for _, f := range own.Items {
		note := either(f.Kind == "recovery", strconv.Itoa(own.RecoveryCodesLeft)+" left", f.Name)
		t.add(cell{Text: factorNames[f.Kind], Note: note, Href: accountPath + "/factors/" + url.PathEscape(f.ID)}, moment(f.CreatedAt), momentOr(f.UsedAt, "Never"))
	}
	hasApp := slices.ContainsFunc(own.Items, func(f adminclient.Factor) bool { return f.Kind == "totp" })
	add := links{{either(hasApp, "Replace the authenticator app", "Add an authenticator app"), accountPath + "/new-factor?kind=totp"}}
	lead := "Asked for after your password."
	if own.PasskeysWork {
		add = append(links{{"Add a passkey", accountPath + "/new-factor?kind=passkey"}}, add...)
	} else {
		lead += " Passkeys need the server to have a host name, such as localhost."
	}
	return card("Second factors", lead, t, add), err
}

func ownFactorPage(v *visit) (*page, error) {
	own, err := read[adminclient.OwnFactors](v.api.ListOwnFactors(v.ctx))
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(own.Items, func(f adminclient.Factor) bool { return f.ID == v.id })
	if i < 0 {
		return nil, errMissing
	}
	f := form{
		Fields: []field{currentPasswordField}, Button: "Remove", Danger: true, Done: "The factor is removed.", Then: accountPath,
		Submit: func(body document) error {
			return v.begin(v.api.RemoveOwnFactorWithBody(v.ctx, v.id, jsonType, body.reader()))
		},
	}
	title, lead := "Remove this factor", "The recovery codes go with the last one. "
	if own.Items[i].Kind == "recovery" {
		title, lead = "Make new codes", "The old ones stop working. "
		f.Button, f.Danger, f.Done = title, false, ""
		f.Submit = func(body document) error {
			return v.begin(v.api.ReplaceRecoveryCodesWithBody(v.ctx, jsonType, body.reader()))
		}
	}
	return &page{Title: factorNames[own.Items[i].Kind], Lead: own.Items[i].Name, Back: backToAccount, Blocks: []block{card(title, lead+signsOutOthers, v.form(f))}}, nil
}

func addingTitle(kind string) string {
	return either(kind == "passkey", "Add a passkey", "Add an authenticator app")
}

func newFactorPage(v *visit) (*page, error) {
	kind := field{Name: "kind", Label: "The factor", Kind: hidden, Values: []string{v.query("kind")}}
	return &page{Title: addingTitle(v.query("kind")), Back: backToAccount, Blocks: []block{card("First, your password", "", v.form(form{
		Fields: []field{kind, currentPasswordField}, Button: "Continue", Then: accountPath + "/enrol",
		Submit: func(body document) error { return check(v.api.StartEnrolmentWithBody(v.ctx, jsonType, body.reader())) },
	}))}}, nil
}

// qrCode is a data URL that the API has made.
type qrCode struct{ Image template.URL }

func (qrCode) template() string { return "qr" }

func enrolPage(v *visit) (*page, error) {
	enrolment, err := read[adminclient.Enrolment](v.api.GetEnrolment(v.ctx))
	if statusOf(err) == http.StatusNotFound {
		v.redirect(accountPath + "?late=enrolment")
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	p := &page{Title: addingTitle(enrolment.Kind), Lead: signsOutOthers, Back: backToAccount}
	finish := form{Done: "The factor is added.", Then: accountPath, Submit: func(body document) error {
		return v.begin(v.api.AddOwnFactorWithBody(v.ctx, jsonType, body.reader()))
	}}
	if enrolment.PasskeyOptions != nil {
		finish.Fields = []field{credentialField, {Name: "name", Label: "Name", Placeholder: "Work laptop", Help: "To tell it from your others."}}
		finish.Button, finish.Passkey, finish.PasskeyOptions = "Create the passkey", "create", *enrolment.PasskeyOptions
		p.Blocks = []block{card("Your passkey", "Your browser will ask where to keep it.", v.form(finish))}
		return p, nil
	}
	finish.Fields, finish.Button, v.imageSource = []field{codeField}, "Add the app", " data:"
	p.Blocks = []block{
		card("Scan this with the app", "", qrCode{template.URL(valueOf(enrolment.QrCode))}, facts{{"Or type this key", copyable(valueOf(enrolment.Secret))}}),
		card("Enter the code that it shows", "", v.form(finish)),
	}
	return p, nil
}
