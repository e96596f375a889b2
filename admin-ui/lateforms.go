package adminui

import (
	"cmp"
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// lateNotices say why a repeated or late form has led to another page.
var lateNotices = map[string]string{
	"link":      "This link has expired or has been used. If you have just used it, all is done; otherwise ask for a new one.",
	"factor":    "That took too long, or the sign-in is over. Enter your password again.",
	"signup":    "That slug is taken, and you have an account already. You are signed in to it.",
	"enrolment": "No factor is being added. If yours is not listed, start again.",
}

func (v *visit) lateNotice() block {
	text := lateNotices[v.query("late")]
	return either[block](text != "", notice{text, "warn"}, nil)
}

// afterLink is where somebody goes on from whose link is dead.
func (v *visit) afterLink() string {
	return either(v.me == nil, signInLink.Href, root+"/tenants") + "?late=link"
}

// usingLink leads on from a form whose link turns out to be dead.
func (v *visit) usingLink(err error) error {
	if p, ok := errors.AsType[*adminclient.Problem](err); ok && valueOf(p.Field) == "token" {
		v.then = v.afterLink()
		return nil
	}
	return err
}

// signUp takes a repeated form, which finds its own slug taken, as a sign-in.
func (v *visit) signUp(body document) error {
	err := v.begin(v.api.SignUpWithBody(v.ctx, jsonType, body.reader()))
	if p, ok := errors.AsType[*adminclient.Problem](err); ok && p.Status == http.StatusConflict && valueOf(p.Field) == "slug" &&
		v.logIn(document{"email": body["email"], "password": body["password"]}) == nil {
		v.then = cmp.Or(v.then, root+"/tenants?late=signup")
		return nil
	}
	return err
}
