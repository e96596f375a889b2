package expression

import (
	"encoding/json"
	"maps"
	"slices"
	"time"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"

	"github.com/grantkeep/grantkeep/tenants"
)

// Facts are what the rules of one token can see. They are for one goroutine.
type Facts struct {
	// User is nil, and has no groups or roles, if the token is for no user.
	User           *tenants.User
	UserAttributes json.RawMessage
	Groups, Roles  []string
	Client         *tenants.Client
	Subject        string
	Scope          []string
	GrantType      string
	// SignIn is nil unless the user has signed in.
	SignIn *SignIn
	// Claims come from the grant's plugin or the sign-in's authenticator.
	Claims map[string]any

	built    map[string]any
	spent    uint64
	bytes    int
	deadline time.Time
}

// SignIn is how the user signed in.
type SignIn struct {
	Authenticator, Provider, ACR string
	AMR                          []string
	// AuthTime is zero if it is unknown.
	AuthTime int64
}

var (
	names  = cel.ListType(cel.StringType)
	object = cel.MapType(cel.StringType, cel.DynType)

	variables = map[string]*cel.Type{
		"user": cel.ObjectType("User"), "client": cel.ObjectType("Client"), "sign_in": cel.ObjectType("SignIn"), "grant": cel.ObjectType("Grant"),
		"groups": names, "roles": names, "scope": names,
	}
	// fields lets a misspelt name be found when a rule is saved. When it runs, each
	// of these is a map, without the members that are missing.
	fields = map[string]map[string]*cel.Type{
		"User": {
			"id": cel.StringType, "username": cel.StringType, "name": cel.StringType, "email": cel.StringType, "email_verified": cel.BoolType,
			"authenticator": cel.StringType, "profile": object, "attributes": object, "groups": names, "roles": names,
		},
		"Client": {"id": cel.StringType, "name": cel.StringType, "attributes": object},
		"SignIn": {
			"authenticator": cel.StringType, "provider": cel.StringType, "acr": cel.StringType, "amr": names, "auth_time": cel.IntType, "claims": object,
		},
		"Grant": {"type": cel.StringType, "subject": cel.StringType, "claims": object},
	}
)

// shapes tells CEL's checker of fields.
type shapes struct{ *types.Registry }

func (s shapes) FindStructType(name string) (*types.Type, bool) {
	if fields[name] != nil {
		return types.NewTypeTypeWithParam(types.NewObjectType(name)), true
	}
	return nil, false
}

func (shapes) FindStructFieldNames(name string) ([]string, bool) {
	return slices.Sorted(maps.Keys(fields[name])), fields[name] != nil
}

func (shapes) FindStructFieldType(name, field string) (*types.FieldType, bool) {
	t, ok := fields[name][field]
	return &types.FieldType{Type: t}, ok
}

// Parent implements cel.Activation.
func (*Facts) Parent() cel.Activation { return nil }

// ResolveName implements cel.Activation. A variable is built when a rule first needs it.
func (f *Facts) ResolveName(name string) (any, bool) {
	switch name {
	case "groups":
		return f.Groups, true
	case "roles":
		return f.Roles, true
	case "scope":
		return f.Scope, true
	}
	if variables[name] == nil {
		return nil, false
	}
	if f.built[name] == nil {
		members := f.build(name)
		maps.DeleteFunc(members, func(_ string, value any) bool { return value == "" || value == int64(0) })
		if f.built == nil {
			f.built = map[string]any{}
		}
		f.built[name] = members
	}
	return f.built[name], true
}

func (f *Facts) build(name string) map[string]any {
	switch u, in := f.User, f.SignIn; {
	case name == "client":
		return map[string]any{"id": f.Client.ID, "name": f.Client.Name, "attributes": decode(f.Client.Attributes)}
	case name == "grant":
		return map[string]any{"type": f.GrantType, "subject": f.Subject, "claims": fromJSON(f.Claims)}
	case name == "user" && u != nil:
		profile, _ := json.Marshal(u.Profile) // it has only text
		return map[string]any{
			"id": u.ID, "username": u.Username, "name": u.Name, "email": u.Email, "email_verified": u.EmailVerified, "authenticator": u.Authenticator,
			"profile": decode(profile), "attributes": decode(f.UserAttributes), "groups": f.Groups, "roles": f.Roles,
		}
	case name == "sign_in" && in != nil:
		return map[string]any{
			"authenticator": in.Authenticator, "provider": in.Provider, "acr": in.ACR, "amr": in.AMR, "auth_time": in.AuthTime, "claims": fromJSON(f.Claims),
		}
	}
	return map[string]any{}
}

// decode reads an object that was checked when it was stored, or nothing.
func decode(stored []byte) any {
	var members map[string]any
	_ = json.Unmarshal(stored, &members)
	return fromJSON(members)
}
