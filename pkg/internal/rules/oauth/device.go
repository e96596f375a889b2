package oauth

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"math/big"
	"net/netip"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/clients"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// The device authorization endpoint and the user's half of RFC 8628.

const (
	deviceLifetime = 10 * time.Minute
	pollInterval   = 5 * time.Second
	// userCodeAlphabet has no vowels and no look-alikes (section 6.1).
	userCodeAlphabet = "BCDFGHJKLMNPQRSTVWXZ"
	userCodeLength   = 8
)

// deviceRequest is the entry of one device code. It outlives the code, so that
// a late poll is told expired_token.
type deviceRequest struct {
	ClientID    string        `json:"client_id"`
	ClientEpoch int64         `json:"client_epoch"`
	Access      access        `json:"access"`
	ExpiresAt   time.Time     `json:"expires_at"`
	Interval    time.Duration `json:"interval"`
	PolledAt    time.Time     `json:"polled_at,omitzero"`
	// Settled is set once the user has decided; GrantID too, if the answer was yes.
	Settled bool   `json:"settled,omitempty"`
	GrantID string `json:"grant_id,omitempty"`
}

// DeviceResponse is the reply of section 3.2.
type DeviceResponse struct {
	DeviceCode              string `json:"device_code"`
	UserCode                string `json:"user_code"`
	VerificationURI         string `json:"verification_uri"`
	VerificationURIComplete string `json:"verification_uri_complete"`
	ExpiresIn               int    `json:"expires_in"`
	Interval                int    `json:"interval"`
}

func deviceKey(code string) store.Key { return store.NewKey("device", code) }

// userCodeKey ignores letter case, width and punctuation (section 6.1).
func userCodeKey(code string) store.Key {
	return store.NewKey("user-code", strings.Map(func(r rune) rune {
		if !unicode.IsLetter(r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, norm.NFKC.String(code)))
}

func newUserCode() string {
	code := make([]byte, userCodeLength)
	for i := range code {
		n, _ := rand.Int(rand.Reader, big.NewInt(int64(len(userCodeAlphabet)))) // never fails
		code[i] = userCodeAlphabet[n.Int64()]
	}
	return string(code[:userCodeLength/2]) + "-" + string(code[userCodeLength/2:])
}

// AuthorizeDevice is the device authorization endpoint (section 3.1).
func (p *Provider) AuthorizeDevice(ctx context.Context, r *oauthreq.Request) (*DeviceResponse, error) {
	t := r.Tenant
	if !t.Features.Device {
		return nil, oautherr.ErrOff
	}
	client, err := p.Clients.Authenticate(ctx, r)
	if err != nil {
		return nil, err
	}
	if err := clients.CheckGrant(t, client, tenants.GrantDeviceCode); err != nil {
		return nil, err
	}
	request := deviceRequest{ClientID: client.ID, ClientEpoch: client.Epoch, ExpiresAt: p.Now().Add(deviceLifetime), Interval: pollInterval}
	if request.Access, err = requestedAccess(t, client, r.Params); err != nil {
		return nil, err
	}
	if err := p.limitPublicRequests(ctx, r, client); err != nil {
		return nil, err
	}
	res := &DeviceResponse{
		DeviceCode: secret.Token(secret.PrefixDeviceCode), VerificationURI: t.Issuer + oauthreq.PathDevice,
		ExpiresIn: int(deviceLifetime / time.Second), Interval: int(pollInterval / time.Second),
	}
	key := deviceKey(res.DeviceCode)
	for err = store.ErrDuplicate; errors.Is(err, store.ErrDuplicate); {
		res.UserCode = newUserCode()
		err = t.Data.AddEntry(ctx, store.NewEntry(userCodeKey(res.UserCode), key, request.ExpiresAt))
	}
	if err != nil {
		return nil, err
	}
	res.VerificationURIComplete = res.VerificationURI + "?user_code=" + res.UserCode
	return res, t.Data.AddEntry(ctx, store.NewEntry(key, request, request.ExpiresAt.Add(deviceLifetime)))
}

// ErrUserCode is the answer to a user code that leads to no waiting device.
var ErrUserCode = oautherr.New(oautherr.ExpiredToken, "the code is wrong, has expired or has been used")

// FindDevice returns the request behind a user code. Wrong codes are throttled
// (section 5.1).
func (p *Provider) FindDevice(ctx context.Context, t *directory.Tenant, userCode string, from netip.Addr) (*Authorization, error) {
	var key store.Key
	limits := []throttle.Limit{{Key: store.NewKey("user-code-source", throttle.Source(from)), Burst: 10, Every: time.Minute}}
	found, err := p.Throttle.Guess(ctx, t.Data, limits, func() (bool, error) {
		entry, err := t.Data.Entry(ctx, userCodeKey(userCode))
		if err != nil {
			return false, store.Absent(err)
		}
		return true, entry.Decode(&key)
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, ErrUserCode
	}
	return p.deviceAuthorization(ctx, t, key, from)
}

func readDevice(ctx context.Context, data *store.Tenant, key store.Key) (*store.Entry, *deviceRequest, error) {
	entry, err := data.Entry(ctx, key)
	if err != nil {
		return nil, nil, store.Absent(err)
	}
	var request deviceRequest
	return entry, &request, entry.Decode(&request)
}

// waitingDevice reads a request that the user can still decide.
func (p *Provider) waitingDevice(ctx context.Context, data *store.Tenant, key store.Key) (*store.Entry, *deviceRequest, error) {
	entry, request, err := readDevice(ctx, data, key)
	if err == nil && (request == nil || request.Settled || !p.Now().Before(request.ExpiresAt)) {
		err = ErrUserCode
	}
	return entry, request, err
}

func (p *Provider) deviceAuthorization(ctx context.Context, t *directory.Tenant, key store.Key, from netip.Addr) (*Authorization, error) {
	_, request, err := p.waitingDevice(ctx, t.Data, key)
	if err != nil {
		return nil, err
	}
	client, err := p.Clients.Find(ctx, t, request.ClientID, from)
	if err != nil {
		return nil, err
	}
	if client == nil || client.Epoch != request.ClientEpoch || !p.mayUseGrant(t, client, tenants.GrantDeviceCode) {
		return nil, ErrUserCode
	}
	current, err := narrowedAccess(t, request.Access, StillAllowed(t, client, request.Access.Scope), nil, nil)
	if err == nil {
		current.Details, err = narrowedDetails(t, client, current.Details, nil)
	}
	if err != nil {
		return nil, cmp.Or(unlessRefusal(err), error(ErrUserCode))
	}
	return &Authorization{Tenant: t, Client: client, access: current, openID: openID{maxAge: defaultMaxAge(t, client)}, Ticket: Ticket{Device: key}}, nil
}

// settleDevice records the user's decision: a grant, or nil for no.
func (p *Provider) settleDevice(ctx context.Context, a *Authorization, g *store.Grant) (err error) {
	// A poll may change the entry between our read and our write.
	for range maxRaces {
		err = a.Tenant.Data.Transaction(ctx, func(tx *store.Tenant) error {
			entry, request, err := p.waitingDevice(ctx, tx, a.Ticket.Device)
			if err != nil {
				return err
			}
			if request.Settled = true; g != nil {
				g.Type, g.ExpiresAt, request.GrantID = tenants.GrantDeviceCode, request.ExpiresAt, g.ID
				if err := createGrant(ctx, tx, g); err != nil {
					return err
				}
			}
			entry.Encode(request)
			return tx.ReplaceEntry(ctx, entry)
		})
		if !errors.Is(err, store.ErrStale) {
			return err
		}
	}
	return oautherr.Unavailable(err)
}
