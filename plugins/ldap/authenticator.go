// Package ldap is the bundled plugin that checks a username and password
// against an LDAP directory: it searches for the entry, then binds as it.
//
// Of Grantkeep it imports only the SDK.
package ldap

import (
	"context"
	"strings"

	goldap "github.com/go-ldap/ldap/v3"

	"github.com/grantkeep/grantkeep/plugins/sdk"
)

const maxUsername = 256

type plugin struct{}

// New returns the plugin.
func New() sdk.Authenticator { return plugin{} }

func (plugin) Describe() sdk.Info {
	return sdk.Info{
		Name:          "ldap",
		Version:       "1.0.0",
		Description:   "Checks usernames and passwords against an LDAP directory, and reports its groups and attributes.",
		Authenticator: &sdk.AuthenticatorInfo{Label: "LDAP", Password: true},
		Settings:      schema,
	}
}

func (plugin) Validate(_ context.Context, call *sdk.Call) error {
	var s settings
	if err := call.Settings.Decode(&s); err != nil {
		return err
	}
	return s.check()
}

func (plugin) Authenticate(ctx context.Context, req *sdk.StepRequest) (*sdk.Step, error) {
	denied := &sdk.Step{Denied: &sdk.Denial{Message: "The username or password is wrong."}}
	username, password := req.Fields["username"], req.Fields["password"]
	// A bind with an empty password succeeds as anonymous (RFC 4513 section
	// 5.1.2), and some servers read a password only up to a NUL.
	if password == "" || strings.ContainsRune(password, 0) || username == "" || len(username) > maxUsername {
		return denied, nil
	}
	d, err := open(ctx, &req.Call)
	if err != nil {
		return nil, err
	}
	defer d.close()

	entry, err := d.findUser(strings.ReplaceAll(d.UserFilter, placeholder, goldap.EscapeFilter(username)))
	if err != nil {
		return nil, err
	}
	if entry == nil {
		return denied, nil
	}
	right, err := d.checkPassword(entry.DN, password)
	if err != nil {
		return nil, err
	}
	if !right {
		return denied, nil
	}
	identity, err := d.identity(ctx, entry)
	if err != nil {
		return nil, err
	}
	return &sdk.Step{Done: identity}, nil
}

// Renew looks for the entry again, so that a refresh fails once it has been
// deleted, is shut out or no longer passes the user filter, and has the groups of now.
func (plugin) Renew(ctx context.Context, req *sdk.RefreshRequest) (*sdk.Renewal, error) {
	d, err := open(ctx, &req.Call)
	if err != nil {
		return nil, err
	}
	defer d.close()
	entry, err := d.findAgain(decodeID(req.Subject))
	if entry == nil {
		return &sdk.Renewal{}, err
	}
	attributes, err := d.attributes(entry)
	if err != nil {
		return nil, err
	}
	groups, claims, err := d.groupsAtRefresh(ctx, entry)
	if err != nil {
		return nil, err
	}
	return &sdk.Renewal{Valid: true, Listing: &sdk.Listing{Groups: groups, Attributes: attributes}, Claims: claims}, nil
}

// StillValid is for a program that wraps this plugin as an sdk.Refresher.
func (p plugin) StillValid(ctx context.Context, req *sdk.RefreshRequest) (bool, error) {
	renewal, err := p.Renew(ctx, req)
	return err == nil && renewal.Valid, err
}
