package selfservice

import (
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/pkg/internal/web/signin"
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
var linkSources = map[string]string{browser.PathReset: browser.PathForgot, browser.PathWelcome: browser.PathSignUp, browser.PathVerify: browser.PathAccount}

// errLinkOver is shown by atLink.
var errLinkOver = errors.New("the link has expired or has been used")

func linkKey(path, token string) store.Key { return store.NewKey("link", path, token) }

// newLink stores a link to a page, and returns what a mail says of it.
func (v *visit) newLink(path string, l link) (usermail.Values, error) {
	token, expires := secret.Token(""), v.Now().Add(linkLifetime)
	l.Language, l.TenantEpoch = v.Language().Tag, v.Tenant.Epoch
	err := v.Tenant.Data.AddEntry(v.Ctx, store.NewEntry(linkKey(path, token), l, expires))
	return usermail.Values{Link: v.Tenant.Issuer + path + "?token=" + token, Expires: expires}, err
}

// atLink runs next with the visit's link and, if it is for one, its user.
func (v *visit) atLink(path string, next func(*link, *tenants.User) error) error {
	if v.IsPost() {
		if err := v.CheckForm(); err != nil {
			return err
		}
	}
	l, user, err := v.readLink(path)
	if err == nil {
		err = next(l, user)
	}
	if errors.Is(err, errLinkOver) || errors.Is(err, store.ErrStale) || errors.Is(err, store.ErrNotFound) {
		return v.ShowNotice(http.StatusBadRequest, locale.Msg("This link no longer works"), browser.Notice{
			Text: locale.Msg("A link works once, and for an hour. Please ask for a new one."),
			Next: v.Tenant.Issuer + linkSources[path], NextLabel: locale.Msg("Ask for a new link"),
		})
	}
	return err
}

func (v *visit) readLink(path string) (*link, *tenants.User, error) {
	entry, err := v.Tenant.Data.Entry(v.Ctx, linkKey(path, v.Params.Get("token")))
	if err != nil {
		return nil, nil, err
	}
	l := &link{entry: entry}
	if err := entry.Decode(l); err != nil {
		return nil, nil, err
	}
	v.UILocales = l.Language
	switch {
	case l.TenantEpoch != 0 && l.TenantEpoch != v.Tenant.Epoch:
		return nil, nil, errLinkOver
	case l.UserID == "":
		return l, nil, nil
	}
	user, err := v.Tenant.Data.User(v.Ctx, l.UserID)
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
	return v.Provider.Throttle.Spend(v.Ctx, v.Tenant.Data,
		throttle.Limit{Key: store.NewKey("mail-source", throttle.Source(v.Source)), Burst: 20, Every: 3 * time.Minute},
		throttle.Limit{Key: store.NewKey("mail-to", v.Echo.Path(), strings.ToLower(recipient)), Burst: 3, Every: 10 * time.Minute},
		usermail.Requested,
	)
}

func (v *visit) sendMail(kind *usermail.Kind, to string, values usermail.Values) error {
	return v.Mailer.Send(v.Ctx, kind.Message(v.Tenant.Tenant, v.Language(), to, values))
}

// rejoin goes back into a link's flow if this browser has it, and else says
// that the work is done.
func (v *visit) rejoin(l *link, title locale.Message, next func(signin.Aside) error) error {
	v.Advanced = true
	if f, open := signin.Rejoin(v.Visit, l.Flow); open {
		return next(f)
	}
	v.Request, v.UILocales = nil, l.Language
	return v.showDone(title)
}

func (v *visit) showDone(title locale.Message) error {
	return v.ShowNotice(http.StatusOK, title, v.withWayOn(browser.Notice{Text: locale.Msg("Go back to the application to sign in.")}))
}

// withWayOn leads from a notice to the account page, if there is one.
func (v *visit) withWayOn(notice browser.Notice) browser.Notice {
	if v.Tenant.SignIn.AccountPage {
		notice.Next, notice.NextLabel = v.AccountURL(""), locale.Msg("Go to your account")
	}
	return notice
}

// askForMail serves a page with one field, whose answer is the same whatever
// send finds out. check returns what is wrong with the field, if anything.
func (v *visit) askForMail(page string, title locale.Message, field string, check func(string) locale.Message, send func(value, flowID string) error) error {
	var flowID string
	f, open := signin.Rejoin(v.Visit, v.Params.Get("flow"))
	// The flow's client is not told of what goes wrong on the way.
	if v.Request = nil; open {
		flowID = f.ID()
	}
	value := strings.TrimSpace(v.Params.Get(field))
	show := func(status int, problem locale.Message) error {
		return v.Render(pages, browser.Page{Status: status, Name: page, Title: title, Flow: flowID, Again: v.Again, Data: struct {
			Value string
			Error locale.Message
		}{value, problem}})
	}
	if !v.IsPost() {
		return show(http.StatusOK, locale.Message{})
	}
	if err := v.CheckForm(); err != nil {
		return err
	}
	if problem := check(value); !problem.Empty() {
		return show(http.StatusOK, problem)
	}
	sent := browser.Notice{Text: locale.Msg("If we can help with %s, a mail with the next step is on its way. It may take a few minutes.", value)}
	if open {
		sent.Next, sent.NextLabel = f.URL(), locale.Msg("Back to sign-in")
	}
	err := v.spendMail(value)
	if err == nil {
		err = send(value, flowID)
	}
	if err != nil {
		return show(v.Trouble(err))
	}
	v.Advanced = true
	return v.ShowNotice(http.StatusOK, locale.Msg("Check your mail"), sent)
}
