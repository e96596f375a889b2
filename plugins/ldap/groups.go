package ldap

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

// Without bind_dn, the claim is read as the person at sign-in, but a refresh has
// no password and may be shown fewer groups. A sign-in that finds this out leaves
// a note under hiddenKey, so that a refresh does not take them for lost.
const (
	hiddenKey = "groups-hidden"
	hiddenFor = 30 * 24 * time.Hour
)

// groups searches as whoever is bound, and returns all that it is shown or an
// error. It takes the username from the entry, not as it was typed.
func (d *directory) groups(ctx context.Context, entry *goldap.Entry) ([]string, error) {
	if d.GroupBaseDN == "" {
		return nil, nil
	}
	username := entry.GetEqualFoldAttributeValue(d.UsernameAttribute)
	filter := strings.NewReplacer("{dn}", goldap.EscapeFilter(entry.DN), "{username}", goldap.EscapeFilter(username)).Replace(d.GroupFilter)
	found, err := d.search(d.GroupBaseDN, filter, sdk.MaxGroups, d.GroupNameAttribute)
	if goldap.IsErrorWithCode(err, goldap.LDAPResultSizeLimitExceeded) {
		return nil, fmt.Errorf("%s is in more than %d groups, or than the directory sends; narrow group_filter: %w", entry.DN, sdk.MaxGroups, err)
	}
	names := []string{}
	for _, group := range found {
		if name := group.GetEqualFoldAttributeValue(d.GroupNameAttribute); name != "" {
			names = append(names, name)
		}
	}
	if len(names) < len(found) {
		d.host.Log(ctx, slog.LevelWarn, "groups are left out, since their names cannot be read; check group_name_attribute", "count", len(found)-len(names))
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// groupsAtSignIn is for a connection that is bound as the person. listed is what a
// refresh will be shown too, and claimed is for the claim.
func (d *directory) groupsAtSignIn(ctx context.Context, entry *goldap.Entry) (listed, claimed []string, err error) {
	if d.GroupBaseDN == "" {
		return nil, nil, nil
	}
	if err := d.bindForSearch(); err != nil {
		return nil, nil, err
	}
	if claimed, err = d.groups(ctx, entry); err != nil || d.BindDN != "" {
		return claimed, claimed, err
	}
	if err = d.conn.UnauthenticatedBind(""); err == nil {
		listed, err = d.groups(ctx, entry)
	}
	switch {
	case err != nil && !isRefusal(err):
		return nil, nil, unavailable("searching anonymously", err)
	case err == nil && slices.Equal(listed, claimed):
		return listed, claimed, nil
	}
	d.warnOfHiddenGroups(ctx)
	return listed, claimed, d.host.Put(ctx, hiddenKey, nil, hiddenFor)
}

// groupsAtRefresh returns no claims if the grant's are to stay.
func (d *directory) groupsAtRefresh(ctx context.Context, entry *goldap.Entry) (listed []string, claims map[string]any, err error) {
	listed, err = d.groups(ctx, entry)
	if d.BindDN == "" && d.GroupBaseDN != "" && (err == nil || isRefusal(err)) {
		switch _, hidden, err := d.host.Get(ctx, hiddenKey); {
		case err != nil:
			return nil, nil, err
		case hidden:
			d.warnOfHiddenGroups(ctx)
			if d.GroupsClaim == noClaim {
				claims = d.claims(nil)
			}
			return listed, claims, nil
		}
	}
	return listed, d.claims(listed), err
}

func (d *directory) warnOfHiddenGroups(ctx context.Context) {
	d.host.Log(ctx, slog.LevelWarn, "the directory hides groups from an anonymous search, so those cannot be mapped and the claim is not renewed; set bind_dn")
}

// isRefusal knows the ways in which servers tell a stranger that there is nothing to see.
func isRefusal(err error) bool {
	return slices.ContainsFunc([]uint16{
		goldap.LDAPResultNoSuchObject, goldap.LDAPResultInsufficientAccessRights, goldap.LDAPResultInappropriateAuthentication,
	}, func(code uint16) bool { return goldap.IsErrorWithCode(err, code) })
}

// claims is never nil, so that a claim ends with the setting that gave it.
func (d *directory) claims(groups []string) map[string]any {
	if d.GroupBaseDN == "" || d.GroupsClaim == noClaim {
		return map[string]any{}
	}
	return map[string]any{d.GroupsClaim: groups}
}
