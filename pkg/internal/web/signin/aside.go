package signin

import (
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/browser"
	"github.com/grantkeep/grantkeep/tenants"
)

// Aside is a flow from which a person has stepped aside, to register or to reset
// a password.
type Aside struct {
	v *visit
	f *flow
}

// Rejoin returns one of this browser's flows, if it is still open.
func Rejoin(v *browser.Visit, id string) (Aside, bool) {
	a := Aside{v: &visit{v}}
	var err error
	a.f, err = a.v.resume(id)
	return a, err == nil
}

// ID is the flow's id.
func (a Aside) ID() string { return a.f.id }

// URL is the address of its sign-in page.
func (a Aside) URL() string { return a.v.flowURL(browser.PathSignIn, a.f) }

// ShowSignIn draws that page, with a username filled in and a note.
func (a Aside) ShowSignIn(username string, note locale.Message) error {
	return a.v.showSignIn(a.f, signInForm{Username: username, Note: note})
}

// Identified goes on with a user who has just chosen a password.
func (a Aside) Identified(user *tenants.User) error {
	login := store.Login{Authenticator: tenants.LocalAuthenticator, ExternalID: user.ID, Time: a.v.Now(), AMR: []string{"pwd"}}
	return a.v.identified(a.f, &owner.Owner{User: user, Login: login})
}
