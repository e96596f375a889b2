package factor

import (
	"bytes"
	"context"
	"encoding/base32"
	"encoding/base64"
	"image/png"
	"strings"

	"github.com/pquerna/otp"
	"github.com/pquerna/otp/hotp"
	"github.com/pquerna/otp/totp"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// RFC 6238 with the parameters that every authenticator app supports.
const (
	totpDigits = 6
	totpPeriod = 30
)

var seeds = keys.Register("totp:", keys.Column{Table: "factors", Name: "secret", Owner: "user_id", Only: map[string]any{"kind": store.FactorTOTP}})

func (h *Holder) showTOTP(ctx context.Context, sealed []byte) (Setup, error) {
	seed, err := h.service.Keys.Open(ctx, h.Data.ID(), seeds.Of(h.ID), sealed)
	if err != nil {
		return Setup{}, err
	}
	key, err := totp.Generate(totp.GenerateOpts{Issuer: appLabel(h.Name), AccountName: appLabel(h.Label), Secret: seed})
	if err != nil {
		return Setup{}, err
	}
	image, err := key.Image(440, 440)
	if err != nil {
		return Setup{}, err
	}
	var encoded bytes.Buffer
	err = png.Encode(&encoded, image)
	return Setup{Kind: store.FactorTOTP, Secret: key.Secret(), URI: key.URL(), QRCode: "data:image/png;base64," + base64.StdEncoding.EncodeToString(encoded.Bytes())}, err
}

// appLabel fits a name to an otpauth label, and keeps the QR code easy to scan.
func appLabel(name string) string {
	name = strings.NewReplacer(":", " ", "/", " ").Replace(name)
	return strings.ToValidUTF8(name[:min(len(name), 64)], "")
}

// matchTOTP returns the period, of the three around now and later than after,
// whose code this is; or zero.
func (h *Holder) matchTOTP(ctx context.Context, sealed []byte, code string, after int64) (int64, error) {
	seed, err := h.service.Keys.Open(ctx, h.Data.ID(), seeds.Of(h.ID), sealed)
	if err != nil || len(code) != totpDigits {
		return 0, err
	}
	now := h.service.Now().Unix() / totpPeriod
	for period := max(now-1, after+1); period <= now+1; period++ {
		right, err := hotp.ValidateCustom(code, uint64(period), base32.StdEncoding.EncodeToString(seed), hotp.ValidateOpts{Digits: otp.DigitsSix, Algorithm: otp.AlgorithmSHA1})
		if right || err != nil {
			return period, err
		}
	}
	return 0, nil
}

// addTOTP enrols a seed, once a code shows that the app has it.
func (h *Holder) addTOTP(ctx context.Context, sealed []byte, code string) error {
	period, err := h.matchTOTP(ctx, sealed, normalizeCode(code), 0)
	if err != nil {
		return err
	}
	if period == 0 {
		return ErrWrong
	}
	return h.add(ctx, &store.Factor{Kind: store.FactorTOTP, Secret: sealed, Counter: period})
}

func (h *Holder) spendTOTP(ctx context.Context, code string) (bool, error) {
	if !h.Has(store.FactorTOTP) {
		return false, nil
	}
	f := *ofKind(h.Factors, store.FactorTOTP)[0]
	period, err := h.matchTOTP(ctx, f.Secret, code, f.Counter)
	if period == 0 || err != nil {
		return false, err
	}
	f.Counter = period
	return h.spend(ctx, &f)
}
