package signin

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/throttle"
	"github.com/grantkeep/grantkeep/tenants"
)

// Links that are sent by mail. Opening one only shows a form, since mail
// scanners open links too; sending the form uses the link up.

const linkLifetime = time.Hour

// link is the record behind a mailed link.
type link struct {
	Email string `json:"email"`
	// TenantEpoch is absent in format 1.
	TenantEpoch int64 `json:"tenant_epoch,omitempty"`
	// UserID and the user's epochs are set if the link is for an existing user.
	UserID     string `json:"user_id,omitempty"`
	Epoch      int64  `json:"epoch,omitempty"`
	EmailEpoch int64  `json:"email_epoch,omitempty"`
	// Flow is where the browser that asked for the link can go on.
	Flow     string `json:"flow,omitempty"`
	Language string `json:"language"`

	entry *store.Entry
}

// linkTo returns a link that dies with the user's password and address.
func linkTo(user *tenants.User, email, flowID string) link {
	return link{Email: email, UserID: user.ID, Epoch: user.Epoch, EmailEpoch: user.EmailEpoch, Flow: flowID}
}

// linkSources has the page at which each kind of link is asked for.
var linkSources = map[string]string{pathReset: pathForgot, pathWelcome: pathSignUp, pathVerify: pathAccount}

// errLinkOver is shown by atLink.
var errLinkOver = errors.New("the link has expired or has been used")

func linkKey(path, token string) store.Key { return store.NewKey("link", path, token) }

// newLink stores a link to a page, and returns its address.
func (v *visit) newLink(path string, l link) (string, error) {
	token := secret.Token("")
	l.Language, l.TenantEpoch = v.language().Tag, v.tenant.Epoch
	err := v.tenant.Data.AddEntry(v.ctx, store.NewEntry(linkKey(path, token), l, v.now().Add(linkLifetime)))
	return v.tenant.Issuer + path + "?token=" + token, err
}

// atLink runs next with the visit's link and, if it is for one, its user.
func (v *visit) atLink(path string, next func(*link, *tenants.User) error) error {
	if v.isPost() {
		if err := v.checkForm(); err != nil {
			return err
		}
	}
	l, user, err := v.readLink(path)
	if err == nil {
		err = next(l, user)
	}
	if errors.Is(err, errLinkOver) || errors.Is(err, store.ErrStale) || errors.Is(err, store.ErrNotFound) {
		return v.render(http.StatusBadRequest, "notice", msg("This link no longer works"), nil, notice{
			Text: msg("A link works once, and for an hour. Please ask for a new one."),
			Next: v.tenant.Issuer + linkSources[path], NextLabel: msg("Ask for a new link"),
		})
	}
	return err
}

func (v *visit) readLink(path string) (*link, *tenants.User, error) {
	entry, err := v.tenant.Data.Entry(v.ctx, linkKey(path, v.params.Get("token")))
	if err != nil {
		return nil, nil, err
	}
	l := &link{entry: entry}
	if err := entry.Decode(l); err != nil {
		return nil, nil, err
	}
	v.uiLocales = l.Language
	switch {
	case l.TenantEpoch != 0 && l.TenantEpoch != v.tenant.Epoch:
		return nil, nil, errLinkOver
	case l.UserID == "":
		return l, nil, nil
	}
	user, err := v.tenant.Data.User(v.ctx, l.UserID)
	if err == nil && (user.Epoch != l.Epoch || user.EmailEpoch != l.EmailEpoch) {
		err = errLinkOver
	}
	return l, user, err
}

// spendMail limits the mail that one network can cause, that one name or
// address can get, and that one tenant can send. It counts alike whether or
// not there is anybody to write to. A recipient has a limit for each page, so
// that asking for another kind of mail keeps no reset link from coming.
func (v *visit) spendMail(recipient string) error {
	if key, err := tenants.UsernameKey(recipient); err == nil {
		recipient = key
	}
	return v.provider.Throttle.Spend(v.ctx, v.tenant.Data,
		throttle.Limit{Key: store.NewKey("mail-source", throttle.Source(v.source)), Burst: 20, Every: 3 * time.Minute},
		throttle.Limit{Key: store.NewKey("mail-to", v.c.Path(), strings.ToLower(recipient)), Burst: 3, Every: 10 * time.Minute},
		throttle.Limit{Key: store.NewKey("mail"), Burst: 1000, Every: 2 * time.Second},
	)
}

func (v *visit) sendMail(to string, subject message, paragraphs ...message) {
	language := v.language()
	var text strings.Builder
	for _, p := range paragraphs {
		text.WriteString(p.in(language) + "\n\n")
	}
	v.mailer.Send(mail.Message{To: to, FromName: v.tenant.DisplayName(), Subject: subject.in(language), Text: text.String()})
}

var notYou = msg("If you did not ask for this, you can ignore this mail.")

// sideFlow returns the flow from which a person has stepped aside, or nil. Its
// client is not told of what goes wrong on the way.
func (v *visit) sideFlow(id string) *flow {
	f, err := v.resume(id)
	v.request = nil
	if err != nil {
		return nil
	}
	return f
}

// rejoin goes back into a link's flow if this browser has it, and else says
// that the work is done.
func (v *visit) rejoin(l *link, title message, next func(*flow) error) error {
	v.advanced = true
	if f, err := v.resume(l.Flow); err == nil {
		return next(f)
	}
	v.request, v.uiLocales = nil, l.Language
	done := notice{Text: msg("Go back to the application to sign in.")}
	if v.tenant.SignIn.AccountPage {
		done.Next, done.NextLabel = v.accountURL(""), msg("Go to your account")
	}
	return v.render(http.StatusOK, "notice", title, nil, done)
}

// askForMail serves a page with one field, whose answer is the same whatever
// send finds out. check returns what is wrong with the field, if anything.
func (v *visit) askForMail(page string, title message, field string, check func(string) message, send func(value, flowID string) error) error {
	f := v.sideFlow(v.params.Get("flow"))
	value := strings.TrimSpace(v.params.Get(field))
	show := func(status int, problem message) error {
		return v.render(status, page, title, f, struct {
			Value string
			Error message
		}{value, problem})
	}
	if !v.isPost() {
		return show(http.StatusOK, message{})
	}
	if err := v.checkForm(); err != nil {
		return err
	}
	if problem := check(value); problem.english != "" {
		return show(http.StatusOK, problem)
	}
	sent, flowID := notice{Text: msg("If we can help with %s, a mail with the next step is on its way. It may take a few minutes.", value)}, ""
	if f != nil {
		flowID, sent.Next, sent.NextLabel = f.id, v.flowURL(pathSignIn, f), msg("Back to sign-in")
	}
	err := v.spendMail(value)
	if err == nil {
		err = send(value, flowID)
	}
	if err != nil {
		return show(v.trouble(err))
	}
	v.advanced = true
	return v.render(http.StatusOK, "notice", msg("Check your mail"), nil, sent)
}
