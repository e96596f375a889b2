package pluginv1

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"time"
)

const (
	maxIdentifier = 255
	maxList       = 200
	maxFields     = 10
	maxRedirect   = 8 << 10
	maxUnixTime   = 1 << 36
)

var (
	// A subset of what RFC 6749 appendix A.7 allows.
	errorCode  = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.:/-]{0,99}$`)
	fieldTypes = []string{"text", "password", "email", "code"}
	places     = []string{"access_token", "id_token", "userinfo"}
)

// Check reports the first rule that the response breaks. Its JSON fields are
// checked by DecodeObject. The error quotes nothing of the response.
func (r *GrantResponse) Check() error {
	if refusal := r.GetRefusal(); refusal != nil {
		return refusal.check()
	}
	switch d := r.GetDecision(); {
	case d == nil:
		return errors.New("it has neither a decision nor an error")
	case d.Subject == "" || !isLine(d.Subject, maxIdentifier):
		return fmt.Errorf("the subject must be one line of 1 to %d bytes", maxIdentifier)
	case !areLines(d.Scope.GetValues(), maxList, maxIdentifier) || !areLines(d.Audience, maxList, 2048):
		return errors.New("the scope or audience is too long or has a control character")
	case !areLines(d.Amr, 16, 64):
		return errors.New("amr is too long or has a control character")
	}
	return CheckClaimsIn(r.GetDecision().ClaimsIn)
}

func (r *Refusal) check() error {
	if !errorCode.MatchString(r.Code) {
		return errors.New("the error code must be up to 100 letters, digits and _.:/-")
	}
	return nil
}

// Check reports the first rule that the response breaks. Its JSON fields are
// checked by DecodeObject. The error quotes nothing of the response.
func (r *TokenResponse) Check() error {
	switch {
	case r.GetRefusal() != nil:
		return r.Refusal.check()
	case !areLines(r.GetScope().GetValues(), maxList, maxIdentifier):
		return errors.New("the scope is too long or has a control character")
	case slices.Contains(r.GetClaimsIn(), "userinfo"):
		return errors.New("a token hook's claims can go in access_token and id_token; for userinfo, use a claim rule")
	}
	return CheckClaimsIn(r.GetClaimsIn())
}

// CheckClaimsIn checks the places that are named for a plugin's claims.
func CheckClaimsIn(in []string) error {
	for i, place := range in {
		if !slices.Contains(places, place) || slices.Contains(in[:i], place) {
			return fmt.Errorf("claims_in may name each of %v once, and nothing else", places)
		}
	}
	return nil
}

// Check reports the first rule that the response breaks. Its JSON fields are
// checked by DecodeObject.
func (r *RefreshResponse) Check() error { return r.GetListing().check() }

func (l *Listing) check() error {
	if n := len(l.GetGroups()); n > MaxGroups {
		return fmt.Errorf("the person is in %d groups, and the limit is %d", n, MaxGroups)
	}
	return nil
}

// Check reports the first rule that the response breaks. Its JSON fields are
// checked by DecodeObject. The error quotes nothing of the response.
func (r *StepResponse) Check() error {
	if len(r.GetState()) > MaxState {
		return fmt.Errorf("the state is larger than %d bytes", MaxState)
	}
	switch outcome := r.GetOutcome().(type) {
	case *StepResponse_Done:
		return outcome.Done.check()
	case *StepResponse_Denied:
		if !isLine(outcome.Denied.GetMessage(), 1000) {
			return errors.New("the denial's message must be one line of at most 1000 bytes")
		}
		return nil
	case *StepResponse_Prompt:
		return outcome.Prompt.check()
	case *StepResponse_RedirectUrl:
		return checkRedirect(outcome.RedirectUrl)
	}
	return errors.New("the step has no outcome")
}

func (id *Identity) check() error {
	if id.GetExternalId() == "" {
		return errors.New("the identity has no external id")
	}
	if id.AuthTime < 0 || id.AuthTime > maxUnixTime {
		return errors.New("the identity's auth_time must be in Unix seconds")
	}
	if !areLines([]string{id.ExternalId, id.Username, id.Name, id.Email}, 4, maxIdentifier) || !areLines(id.Amr, 16, 64) {
		return errors.New("a member of the identity is too long or has a control character")
	}
	return cmp.Or(id.Listing.check(), CheckClaimsIn(id.ClaimsIn))
}

func (p *Prompt) check() error {
	if !areLines([]string{p.GetTitle(), p.GetMessage(), p.GetError()}, 3, 1000) || len(p.GetFields()) > maxFields {
		return fmt.Errorf("a prompt may have %d fields, and texts of one line and 1000 bytes", maxFields)
	}
	seen := map[string]bool{}
	for i, f := range p.GetFields() {
		if !fieldName.MatchString(f.GetName()) || seen[f.Name] || !isLine(f.Label, 200) || !slices.Contains(fieldTypes, f.Type) {
			return fmt.Errorf("field %d of the prompt needs a lower-case name of its own, a short label and one of the types %v", i, fieldTypes)
		}
		seen[f.Name] = true
	}
	return nil
}

func checkRedirect(target string) error {
	if u, err := url.Parse(target); err == nil && isLine(target, maxRedirect) && u.Hostname() != "" && u.User == nil {
		addr, _ := netip.ParseAddr(u.Hostname())
		if u.Scheme == "https" || u.Scheme == "http" && (addr.IsLoopback() || u.Hostname() == "localhost") {
			return nil
		}
	}
	return errors.New("the redirect must be an https URL, or http on loopback, without credentials")
}

// Check reports the first limit that the request breaks.
func (r *PutRequest) Check() error {
	switch ttl := time.Duration(r.TtlSeconds) * time.Second; {
	case len(r.Value) > MaxValue:
		return fmt.Errorf("a value may have %d bytes", MaxValue)
	case ttl == 0 || ttl > MaxTTL:
		return fmt.Errorf("the time to live must be between 1s and %v", MaxTTL)
	}
	return checkKey(r.Key)
}

// Check reports the first limit that the request breaks.
func (r *GetRequest) Check() error { return checkKey(r.Key) }

func checkKey(key string) error {
	if key == "" || len(key) > MaxKey {
		return fmt.Errorf("a key must have 1 to %d bytes; hash a longer one", MaxKey)
	}
	return nil
}

func areLines(list []string, count, limit int) bool {
	return len(list) <= count && !slices.ContainsFunc(list, func(s string) bool { return !isLine(s, limit) })
}
