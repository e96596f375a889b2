package sdk

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// This file has what holds for a plugin whether it is native or WebAssembly.

func checkInfo(p Plugin, info Info) error {
	if _, grants := p.(Granter); grants != (len(info.GrantTypes) > 0) {
		return errors.New("list GrantTypes if, and only if, the plugin implements sdk.Granter")
	}
	if _, authenticates := p.(Authenticator); authenticates != (info.Authenticator != nil) {
		return errors.New("set Authenticator if, and only if, the plugin implements sdk.Authenticator")
	}
	return nil
}

func renews(p Plugin) bool {
	switch p.(type) {
	case Renewer, Refresher:
		return true
	}
	return false
}

func renew(ctx context.Context, p Plugin, req *RefreshRequest) (renewal *Renewal, err error) {
	renewal = &Renewal{Valid: true}
	switch p := p.(type) {
	case Renewer:
		renewal, err = p.Renew(ctx, req)
	case Refresher:
		renewal.Valid, err = p.StillValid(ctx, req)
	}
	if renewal == nil && err == nil {
		err = errors.New("the plugin returned neither a renewal nor an error")
	}
	return renewal, err
}

func (d *Decision) check() error {
	switch {
	case d == nil:
		return errors.New("the plugin returned neither a decision nor an error")
	case d.Lifetime < 0:
		return errors.New("the decision's lifetime is negative")
	}
	return checkText("the decision's subject", d.Subject)
}

func (d *Decision) lifetimeSeconds() uint32 {
	if d.Lifetime == 0 {
		return 0
	}
	// Rounding down to zero would ask for the tenant's full lifetime.
	return max(seconds(d.Lifetime), 1)
}

func (s *Step) check() error {
	if s == nil {
		return errors.New("the plugin returned neither a step nor an error")
	}
	outcomes := 0
	for _, set := range []bool{s.Done != nil, s.Denied != nil, s.Prompt != nil, s.RedirectURL != ""} {
		if set {
			outcomes++
		}
	}
	switch {
	case outcomes != 1:
		return errors.New("a step must set exactly one of Done, Denied, Prompt and RedirectURL")
	case s.Done != nil:
		return checkText("the identity's external id", s.Done.ExternalID)
	}
	return nil
}

// checkText is for identifiers. JSON would mend bad bytes, and so make two of them one.
func checkText(what, text string) error {
	if !utf8.ValidString(text) {
		return errors.New(what + " is not UTF-8; encode bytes, for instance in hex")
	}
	return nil
}

// validText makes text fit for a string of the protocol.
func validText(text string) string { return strings.ToValidUTF8(text, "?") }

// validNames drops what the protocol cannot carry, and no group of the tenant's can be named.
func validNames(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !utf8.ValidString(name) })
}

func seconds(d time.Duration) uint32 { return uint32(min(max(d/time.Second, 0), math.MaxUint32)) }
