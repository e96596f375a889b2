package owner

import (
	"context"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// local is the built-in user store as an authenticator.
type local struct {
	data   *store.Tenant
	hasher *secret.Hasher
	// took is how long its check of a password took. Each attempt has its own local.
	took time.Duration
	// upgrade, if set, replaces the imported hash of the password that it accepted.
	upgrade func(context.Context) error
}

func (*local) Describe() extension.AuthenticatorInfo {
	return extension.AuthenticatorInfo{Password: true}
}

// localName returns the username that was meant: what was typed, unless that is
// no username but the confirmed address of exactly one user. Guesses are counted
// under it, so that an account has one limit. The work is the same either way.
func localName(ctx context.Context, data *store.Tenant, typed string) (string, error) {
	if !strings.Contains(typed, "@") {
		return typed, nil
	}
	named, err := data.UserByUsername(ctx, strings.TrimSpace(typed))
	if store.Absent(err) != nil {
		return "", err
	}
	users, err := data.UsersByEmail(ctx, strings.TrimSpace(typed))
	all := len(users) < store.MaxUsersByEmail
	if users = slices.DeleteFunc(users, func(u *tenants.User) bool { return !u.EmailVerified }); named == nil && all && len(users) == 1 {
		return users[0].Username, err
	}
	return typed, err
}

// Step takes as long for an unknown user as for a known one. Its State is the
// user's epoch when the password was read; see localUser.
func (l *local) Step(ctx context.Context, req extension.StepRequest) (extension.Step, error) {
	user, err := l.data.UserByUsername(ctx, strings.TrimSpace(req.Fields["username"]))
	if store.Absent(err) != nil {
		return extension.Step{}, err
	}
	if user == nil {
		user = &tenants.User{}
	}
	right, err := l.verify(ctx, user, req.Fields["password"])
	if err != nil || !right {
		return extension.Step{Denied: &extension.Denial{}}, err
	}
	return extension.Step{Done: &extension.Identity{ExternalID: user.ID, AMR: []string{"pwd"}}, State: epochState(user)}, nil
}

func (l *local) verify(ctx context.Context, user *tenants.User, typed string) (bool, error) {
	verdict, err := l.hasher.VerifyUser(ctx, l.data.ID(), user.PasswordHash, typed)
	if l.took = verdict.Took; verdict.Outdated && !user.Disabled {
		l.upgrade = func(ctx context.Context) error {
			hash, err := l.hasher.Hash(ctx, l.data.ID(), tenants.NormalizePassword(typed))
			if err != nil {
				return err
			}
			return l.data.UpgradePasswordHash(ctx, user, hash)
		}
	}
	if err == nil {
		explainPassword(ctx, user, verdict.Right)
	}
	return err == nil && verdict.Right && !user.Disabled, err
}

// explainPassword never notes the name that was typed: one that is nobody's may be a password.
func explainPassword(ctx context.Context, user *tenants.User, right bool) {
	note := trail.Of(ctx)
	switch note.User(user.ID); {
	case user.ID == "":
		note.Because("no local user has that name")
	case user.PasswordHash == "":
		note.Because("the user has no password here")
	case !right:
		note.Because("the password is wrong")
	case user.Disabled:
		note.Because("the user is disabled")
	}
}

// finish upgrades an imported hash, or holds a refusal for as long as the slowest
// imported hash would take. Both come after the throttle's last word: a wait would
// let other guesses past the limit, and a second hash would show which was right.
func (l *local) finish(ctx context.Context, accepted bool) {
	switch {
	case accepted && l.upgrade != nil:
		_ = l.upgrade(ctx) // the next sign-in tries again
	case !accepted && l.took > 0:
		cost, _ := l.data.ImportedCost(ctx) // the refusal stands in any case
		l.hasher.Stall(ctx, l.data.ID(), cost, l.took)
	}
}

// ConfirmPassword checks the password of a user who is signed in, under the
// same limits as signing in.
func (s *Service) ConfirmPassword(ctx context.Context, t *directory.Tenant, from netip.Addr, user *tenants.User, password string) error {
	l := &local{data: t.Data, hasher: s.Hasher}
	right, err := s.Throttle.Guess(ctx, t.Data, passwordLimits(user.Username, from), func() (bool, error) {
		return l.verify(ctx, user, password)
	})
	l.finish(ctx, right)
	if err == nil && !right {
		return ErrRefused
	}
	return err
}

// StillValid has nothing to add: a user's grants end with the user's epoch.
func (*local) StillValid(context.Context, extension.RefreshRequest) (extension.Validity, error) {
	return extension.Validity{Valid: true}, nil
}

func epochState(user *tenants.User) []byte { return strconv.AppendInt(nil, user.Epoch, 10) }

// localUser returns the user whom local accepted, unless the password was
// changed while the old one was being checked.
func localUser(ctx context.Context, data *store.Tenant, step extension.Step) (*tenants.User, error) {
	user, err := data.User(ctx, step.Done.ExternalID)
	if store.Absent(err) != nil {
		return nil, err
	}
	if user == nil || string(epochState(user)) != string(step.State) {
		return nil, ErrRefused
	}
	return user, nil
}
