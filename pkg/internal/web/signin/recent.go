package signin

import (
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/factor"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/owner"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// recentLogin is how long after signing in a user can change how to sign in.
const recentLogin = 15 * time.Minute

var confirmFirst = locale.Msg("To make this change, sign in again first.")

// recent reports whether a login is fresh, and as strong as the user's factors
// allow. A stolen session is not enough to take the account over.
func (v *visit) recent(login store.Login, holder *factor.Holder) bool {
	return v.Now().Sub(login.Time) < recentLogin && v.strong(login, holder)
}

// strong is false for a login with one factor by a user who has since set up another.
func (v *visit) strong(login store.Login, holder *factor.Holder) bool {
	return login.MultiFactor() || !owner.Protected(v.Tenant, holder.Factors)
}

func (v *visit) askForRecentLogin(f *flow, user *tenants.User) error {
	f.Recent, f.Login, f.Seed = true, nil, nil
	return v.startSignIn(f, signInForm{Username: user.Username, Note: confirmFirst})
}
