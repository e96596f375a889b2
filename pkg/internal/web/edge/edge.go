// Package edge is what happens to every HTTP request before a handler sees it:
// limits, transport security, the caller's address, and finding its tenant. It
// imports directory and below, and Echo.
package edge

import (
	"context"
	"net/netip"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
)

// The limits on a request.
const (
	MaxURL     = 16 << 10
	MaxHeaders = 64 << 10
	MaxBody    = 64 << 10
)

// visit is what the edge has learnt about a request.
type visit struct {
	source netip.Addr
	tenant *directory.Tenant
}

type visitKey struct{}

func visitOf(ctx context.Context) *visit {
	if v, ok := ctx.Value(visitKey{}).(*visit); ok {
		return v
	}
	return &visit{}
}

// Source is the address of whoever made the request, seen through trusted proxies.
func Source(ctx context.Context) netip.Addr { return visitOf(ctx).source }

// Tenant is the active tenant that the request is for. It is set for every
// route under TenantPrefix.
func Tenant(ctx context.Context) *directory.Tenant { return visitOf(ctx).tenant }
