package owner

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/sets"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// maxListingRaces bounds how often a listing is applied again to a user who changed meanwhile.
const maxListingRaces = 4

// adoptListing records what a login's authenticator says of its user. It writes
// only if that differs from what it said before.
func adoptListing(ctx context.Context, t *directory.Tenant, userID string, login store.Login, listing extension.Listing) (err error) {
	for range maxListingRaces {
		var p *store.Person
		if p, err = t.Data.People().Get(ctx, userID); err != nil {
			return err
		}
		var changed bool
		if changed, err = applyListing(p, login, listing); err != nil || !changed {
			return err
		}
		event := &store.AuditEvent{Actor: "plugin:" + login.Authenticator, Action: "user.sync", Target: userID}
		err = t.Data.Change(ctx, event, func(tx *store.Tenant) error {
			user := *p.User
			if err := tx.UpdateUser(ctx, &user, false); err != nil {
				return err
			}
			return tx.People().Put(ctx, p)
		})
		if !errors.Is(err, store.ErrStale) {
			return err
		}
	}
	return oautherr.Unavailable(err)
}

func applyListing(p *store.Person, login store.Login, listing extension.Listing) (changed bool, err error) {
	source := login.Source() + "/"
	listed := sets.Keep(p.Listed, func(group string) bool { return !strings.HasPrefix(group, source) })
	for _, name := range listing.Groups {
		// No group of the tenant's can name one that is not a line of text.
		if tenants.CheckText("group", name, 1, 255) == nil {
			listed = append(listed, source+name)
		}
	}
	slices.Sort(listed)
	listed = slices.Compact(listed)
	changed, p.Listed = !slices.Equal(listed, p.Listed), listed
	// Like the name and the address, attributes are for the user's own directory to say.
	if len(listing.Attributes) == 0 || p.Authenticator != login.Authenticator {
		return changed, nil
	}
	attributes := map[string]any{}
	if len(p.Attributes) > 0 {
		if err := json.Unmarshal(p.Attributes, &attributes); err != nil {
			return false, err
		}
	}
	for name, value := range listing.Attributes {
		if attributes[name] = value; value == nil {
			delete(attributes, name)
		}
	}
	encoded, err := json.Marshal(attributes)
	if err = cmp.Or(err, tenants.CheckAttributes(encoded)); err != nil {
		// Going on with the old ones could leave a user what the directory has taken away.
		return false, oautherr.Internal(fmt.Errorf("what %s reports of user %s cannot be stored: %w", login.Authenticator, p.ID, err))
	}
	changed, p.Attributes = changed || !bytes.Equal(encoded, p.Attributes), encoded
	return changed, nil
}

// Recheck asks the authenticator of a login whether its user may still sign in,
// and records what else it says. on is false if it is not there to be asked.
func (s *Service) Recheck(ctx context.Context, t *directory.Tenant, userID string, login store.Login, req extension.RefreshRequest) (now extension.Validity, on bool, err error) {
	m, on := s.Method(t, login.Authenticator)
	if !on {
		return now, false, nil
	}
	req.Subject = login.ExternalID
	if now, err = m.StillValid(ctx, req); err == nil && now.Valid && now.Listing != nil {
		err = adoptListing(ctx, t, userID, login, *now.Listing)
	}
	return now, true, err
}

// RenewListing is Recheck for a grant that a plugin made: it asks the directory of the
// sign-in behind it or, without one, the user's own. One that is off has no say.
func (s *Service) RenewListing(ctx context.Context, t *directory.Tenant, userID string, via *store.Login, req extension.RefreshRequest) (valid bool, err error) {
	if via == nil {
		if via, err = t.Data.HomeIdentity(ctx, userID); err != nil {
			return true, store.Absent(err)
		}
	}
	now, on, err := s.Recheck(ctx, t, userID, *via, req)
	return now.Valid || !on, err
}
