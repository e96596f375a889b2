// Package edge is what happens to every HTTP request before a handler sees it:
// limits, transport security, the caller's address, and finding its tenant. It
// imports directory and below, and Echo.
package edge

import (
	"context"
	"crypto/x509"
	"net/netip"

	"github.com/labstack/echo/v4"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/trail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/activity"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
)

// The limits on a request.
const (
	MaxURL     = 16 << 10
	MaxHeaders = 64 << 10
	MaxBody    = 64 << 10
)

// visit is a request's context, with what the edge has learnt about it.
type visit struct {
	context.Context
	source netip.Addr
	tenant *directory.Tenant
	// path is under the tenant's issuer.
	path     string
	activity *activity.Log
	trail    trail.Trail
	// certificates are the client's; see Alias.
	certificates []*x509.Certificate
}

type visitKey struct{}

func (v *visit) Value(key any) any {
	switch key.(type) {
	case visitKey:
		return v
	case trail.Key:
		return &v.trail
	}
	return v.Context.Value(key)
}

// RequestID is the id that the reply carries.
func RequestID(c echo.Context) string { return c.Response().Header().Get("X-Request-Id") }

func visitOf(ctx context.Context) *visit {
	if v, ok := ctx.Value(visitKey{}).(*visit); ok {
		return v
	}
	return &visit{}
}

// Source is the address of whoever made the request, seen through trusted proxies.
func Source(ctx context.Context) netip.Addr { return visitOf(ctx).source }

// Tenant is the tenant that the request is for. It is set, and active, for every
// route under TenantPrefix.
func Tenant(ctx context.Context) *directory.Tenant { return visitOf(ctx).tenant }
