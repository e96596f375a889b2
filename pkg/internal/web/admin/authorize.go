package admin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"go.yaml.in/yaml/v3"

	"github.com/grantkeep/grantkeep"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/accounts"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
	"github.com/grantkeep/grantkeep/tenants"
)

// The values of x-role that are not ranks.
const (
	// rolePublic needs no credential, and ignores one.
	rolePublic tenants.Role = "public"
	// roleAny is every authenticated caller.
	roleAny tenants.Role = "any"
	// roleAccount is an account's session, and no key.
	roleAccount tenants.Role = "account"
)

// requiredRoles reads the x-role of each operation from the API description.
func requiredRoles() (map[string]tenants.Role, error) {
	var spec struct {
		Paths map[string]map[string]yaml.Node
	}
	if err := yaml.Unmarshal([]byte(grantkeep.OpenAPI), &spec); err != nil {
		return nil, fmt.Errorf("openapi.yaml: %w", err)
	}
	echoRoute := strings.NewReplacer("{", ":", "}", "")
	roles := map[string]tenants.Role{}
	for path, item := range spec.Paths {
		for method, node := range item {
			var operation struct {
				Role tenants.Role `yaml:"x-role"`
			}
			if node.Decode(&operation) == nil && operation.Role != "" {
				roles[strings.ToUpper(method)+" "+echoRoute.Replace(path)] = operation.Role
			}
		}
	}
	return roles, nil
}

// caller is whoever a request's credential stands for.
type caller struct {
	actor string
	// role is held in the tenant home, or for RoleOperator everywhere.
	role tenants.Role
	home tenants.ID
	// account and session are set for a session token, and keyID for an API key.
	account *store.Account
	session *store.Entry
	keyID   string
	// keyMaker is the account that the key goes back to, if there is one.
	keyMaker string
	// keyExpiry is zero unless the caller is a key that expires.
	keyExpiry time.Time
}

func (c *caller) operator() bool { return c.role == tenants.RoleOperator && c.home == store.PlatformID }

// roleIn returns the caller's role in a tenant, which is empty if it has none.
func (c *caller) roleIn(id tenants.ID) tenants.Role {
	if c.operator() || c.home == id {
		return c.role
	}
	return ""
}

var errUnauthenticated = problem(http.StatusUnauthorized, "", "send a valid API key, session token or operator token as Authorization: Bearer; a key ends with the key or member that made it")

func (a *API) authenticate(ctx context.Context, header http.Header) (*caller, error) {
	scheme, token, _ := strings.Cut(header.Get("Authorization"), " ")
	if token = strings.TrimSpace(token); !strings.EqualFold(scheme, "bearer") || token == "" || len(header["Authorization"]) != 1 {
		return nil, errUnauthenticated
	}
	for known, actor := range a.OperatorTokens {
		if secret.Equal(secret.Hash(known), secret.Hash(token)) {
			return &caller{actor: actor, role: tenants.RoleOperator, home: store.PlatformID}, nil
		}
	}
	find := a.authenticateKey
	if strings.HasPrefix(token, accounts.PrefixSession) {
		find = a.authenticateSession
	} else if !strings.HasPrefix(token, secret.PrefixAPIKey) {
		return nil, errUnauthenticated
	}
	who, err := find(ctx, token)
	if errors.Is(err, store.ErrNotFound) {
		return nil, errUnauthenticated
	}
	return who, err
}

func (a *API) authenticateSession(ctx context.Context, token string) (*caller, error) {
	session, account, err := a.Accounts.Sessions.Find(ctx, token)
	if err != nil {
		return nil, err
	}
	who := &caller{actor: account.Actor(), account: account, session: session}
	if account.Operator {
		who.role, who.home = tenants.RoleOperator, store.PlatformID
	}
	return who, nil
}

func (a *API) authenticateKey(ctx context.Context, token string) (*caller, error) {
	key, err := a.DB.APIKeyByToken(ctx, token)
	if err != nil {
		return nil, err
	}
	a.Activity.Used(key.TenantID, key.ID)
	return &caller{actor: "api-key:" + key.ID, role: key.Role, home: key.TenantID, keyID: key.ID, keyMaker: key.Maker.Account, keyExpiry: key.ExpiresAt}, nil
}

// authorize runs before anything of a request is parsed. A route without a
// role is refused.
func (a *API) authorize(next echo.HandlerFunc) echo.HandlerFunc {
	return func(e echo.Context) (err error) {
		r := e.Request()
		c := &call{Context: e, ctx: r.Context(), data: a.DB.Platform()}
		e.Set(callKey, c)
		need, known := a.roles[r.Method+" "+e.Path()]
		if need == rolePublic {
			c.caller = &caller{actor: "anonymous"}
			return next(e)
		}
		if !known && a.isPublic(e.Path()) {
			return a.noOperation(e) // a 401 would ask for a credential that this path ignores
		}
		if c.caller, err = a.authenticate(c.ctx, r.Header); err != nil {
			return err
		}
		if !known {
			return a.noOperation(e)
		}
		if c.caller.account != nil {
			c.ctx = store.AsAccount(c.ctx, c.caller.account)
		} else if need == roleAccount {
			return problem(http.StatusForbidden, "", "this needs an account's session token")
		}
		if strings.Contains(e.Path(), ":slug") {
			if err := a.enterTenant(c, e.Param("slug")); err != nil {
				return err
			}
		}
		if need != roleAny && need != roleAccount && !c.role().Covers(need) {
			return problem(http.StatusForbidden, "", "this needs the role %s", need)
		}
		if err := a.checkSecondFactor(c); err != nil {
			return err
		}
		return next(e)
	}
}

func (a *API) isPublic(route string) bool {
	return a.roles[http.MethodGet+" "+route] == rolePublic || a.roles[http.MethodPost+" "+route] == rolePublic
}

func (a *API) noOperation(e echo.Context) error {
	if allowed, ok := e.Get(echo.ContextKeyHeaderAllow).(string); ok && allowed != "" {
		allowed = strings.TrimPrefix(allowed, "OPTIONS, ") // Echo lists it, but it is refused here too
		e.Response().Header().Set("Allow", allowed)
		return problem(http.StatusMethodNotAllowed, "", "use one of %s", allowed)
	}
	return problem(http.StatusNotFound, "", "the API has no such path")
}

// enterTenant binds the call to a tenant. To a stranger it does not exist. While
// it is suspended, a member can do only what needs no role, which is to leave.
func (a *API) enterTenant(c *call, slug string) error {
	tenant, err := a.DB.TenantBySlug(c.ctx, slug)
	if err == nil && c.caller.account != nil && !c.caller.operator() {
		var member *store.Member
		if member, err = a.DB.Tenant(tenant.ID).Member(c.ctx, c.caller.account.ID); err == nil {
			c.caller.role, c.caller.home = member.Role, tenant.ID
		}
	}
	switch {
	case store.Absent(err) != nil:
		return err
	case tenant == nil || c.caller.roleIn(tenant.ID) == "":
		return problem(http.StatusNotFound, "", "there is no such tenant")
	case c.caller.operator():
		c.ctx = store.AsOperator(c.ctx, c.caller.actor, tenant.Slug)
	case tenant.Status != tenants.StatusActive && a.roles[c.Request().Method+" "+c.Path()] != roleAccount:
		return accounts.ErrSuspended
	}
	c.tenant, c.data = tenant, a.DB.Tenant(tenant.ID)
	return nil
}

// role is the caller's role in the tenant of the call, or over the platform.
func (c *call) role() tenants.Role { return c.caller.roleIn(c.data.ID()) }

// who is the caller as the rules for accounts take it.
func (c *call) who() accounts.Caller {
	who := c.caller
	return accounts.Caller{
		Actor: who.actor, Source: edge.Source(c.ctx), Role: who.role, Home: who.home,
		Account: who.account, Session: who.session, KeyID: who.keyID, KeyMaker: who.keyMaker, KeyExpiry: who.keyExpiry,
	}
}

// GetCaller says who the credential is.
func (a *API) GetCaller(e echo.Context) error {
	c := callOf(e)
	who := api.Caller{Actor: c.caller.actor, Operator: c.caller.operator()}
	if c.caller.account != nil {
		who.ActorID = &c.caller.account.ID
	} else if !who.Operator {
		tenant, err := a.DB.Tenant(c.caller.home).Get(c.ctx)
		if errors.Is(err, store.ErrNotFound) || (err == nil && tenant.Status == tenants.StatusDeleted) {
			return errUnauthenticated
		} else if err != nil {
			return err
		}
		who.Tenant, who.Role = &tenant.Slug, new(string(c.caller.role))
	}
	return c.JSON(http.StatusOK, who)
}
