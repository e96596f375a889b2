package admin

import (
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/keyring"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/pkg/internal/web/admin/api"
	"github.com/grantkeep/grantkeep/tenants"
)

// ListKeys lists the published signing keys.
func (a *API) ListKeys(e echo.Context, _ api.Slug) error {
	c, now := callOf(e), a.Now()
	set, err := keyring.Load(c.ctx, c.data)
	if err != nil {
		return err
	}
	set = slices.DeleteFunc(set, func(k keyring.Key) bool { return k.Retired(now) })
	return sendAll(c, set, func(k *keyring.Key) (api.SigningKey, error) {
		view := api.SigningKey{
			Kid: k.ID, Alg: k.Algorithm, State: set.State(*k, now),
			CreatedAt: k.CreatedAt, ActivatesAt: k.ActivatesAt, RetiresAt: optionalTime(k.RetiresAt),
		}
		if k.ActivatesAt.Before(k.CreatedAt) || k.Shelved() {
			view.ActivatesAt = k.CreatedAt
		}
		if k.RetiresAt.IsZero() {
			view.RotatesAt = optionalTime(k.DueAt)
		}
		return view, nil
	})
}

// RotateKeys replaces signing keys.
func (a *API) RotateKeys(e echo.Context, slug api.Slug) error {
	c := callOf(e)
	var input api.KeyRotation
	if _, err := c.decode(&input); err != nil {
		return err
	}
	set, err := keyring.Load(c.ctx, c.data)
	if err != nil {
		return err
	}
	how, err := readRotation(input, set.Algorithms(a.Now()))
	if err != nil {
		return err
	}
	if err := a.spendKeyChange(c); err != nil {
		return err
	}
	event := c.event("key.rotate", strings.Join(how.Algorithms, " "), map[string]string{"emergency": strconv.FormatBool(how.Emergency)})
	if err := a.Keyring.Rotate(c.ctx, c.tenant, how, event); errors.Is(err, keyring.ErrTooManyKeys) {
		return problem(http.StatusConflict, "", "%s; wait until some have retired", err)
	} else if err != nil {
		return err
	}
	return a.ListKeys(e, slug)
}

// spendKeyChange limits what leads to new keys. Making an RSA key takes a core,
// or Vault, a good part of a second.
func (a *API) spendKeyChange(c *call) error {
	if c.caller.operator() {
		return nil
	}
	return a.Throttle.Spend(c.ctx, c.data, throttle.Limit{Key: store.NewKey("rotate"), Burst: 10, Every: time.Minute})
}

// RetireKeys ends the keys of an algorithm that nothing would make again.
func (a *API) RetireKeys(e echo.Context, slug api.Slug) error {
	c := callOf(e)
	var input api.KeyRetirement
	if _, err := c.decode(&input); err != nil {
		return err
	}
	if !slices.Contains(tenants.SigningAlgorithms(), input.Alg) {
		return invalid("alg", "must be one of %s", strings.Join(tenants.SigningAlgorithms(), ", "))
	}
	if err := a.spendKeyChange(c); err != nil {
		return err
	}
	emergency := value(input.Emergency)
	err := c.change("key.retire", input.Alg, map[string]string{"emergency": strconv.FormatBool(emergency)}, func(tx *store.Tenant) error {
		if err := c.checkUnused(tx, input.Alg); err != nil {
			return err
		}
		return a.Keyring.Retire(c.ctx, tx, input.Alg, emergency)
	})
	switch {
	case errors.Is(err, store.ErrNotFound):
		return invalid("alg", "must be one that the tenant has a key for")
	case errors.Is(err, keyring.ErrTooManyKeys):
		return problem(http.StatusConflict, "", "%s; wait until some have retired", err)
	case err != nil:
		return err
	}
	return a.ListKeys(e, slug)
}

func (c *call) checkUnused(tx *store.Tenant, algorithm string) error {
	t, err := tx.Get(c.ctx)
	if err != nil {
		return err
	}
	if slices.Contains(clients.OpenAlgorithms(t), algorithm) {
		return problem(http.StatusConflict, "", "the tenant's settings name %s, under signing or registration.id_token_algs; change that first", algorithm)
	}
	if slices.Contains(clients.OpenAlgorithms(t.InEffect()), algorithm) {
		return problem(http.StatusConflict, "", "policy.profile has %s sign in place of RS256; choose another algorithm under signing first", algorithm)
	}
	client, err := tx.FindClient(c.ctx, false, func(client *tenants.Client) bool {
		return client.IDTokenAlg == algorithm || client.UserInfoAlg == algorithm || client.AuthorizationAlg == algorithm
	})
	if err != nil {
		return store.Absent(err)
	}
	return problem(http.StatusConflict, "", "the client %s has its ID tokens, userinfo or authorization responses signed with %s; change that first", client.ID, algorithm)
}

func readRotation(input api.KeyRotation, inUse []string) (keyring.Rotation, error) {
	// Every node must know a key before any signs with it.
	const soonest, latest = 3, 30 * 24 * 3600
	how := keyring.Rotation{Algorithms: inUse, Lead: keyring.DefaultLead, Emergency: value(input.Emergency)}
	how.Shelved = input.Alg == nil
	if input.Alg != nil {
		if !slices.Contains(inUse, *input.Alg) {
			return how, invalid("alg", "must be one that the tenant has a key for: %s", strings.Join(inUse, ", "))
		}
		how.Algorithms = []string{*input.Alg}
	}
	switch after := input.ActivateAfter; {
	case after == nil:
	case how.Emergency:
		return how, invalid("activate_after", "cannot be used with emergency, which is immediate")
	case *after < soonest || *after > latest:
		return how, invalid("activate_after", "must be between %d and %d", soonest, latest)
	default:
		how.Lead = time.Duration(*after) * time.Second
	}
	return how, nil
}
