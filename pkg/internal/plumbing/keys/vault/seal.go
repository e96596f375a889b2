package vault

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	cipherType       = "aes256-gcm96"
	ciphertextPrefix = "vault:v"
)

func sealKeyName(tenant tenants.ID) string { return namePrefix + string(tenant) + "-seal" }

// associatedData checks the tenant and the purpose. It is never empty, which
// Vault would take for absent.
func associatedData(tenant tenants.ID, purpose keys.Purpose) (string, error) {
	text, err := purpose.Text()
	return base64.StdEncoding.EncodeToString([]byte("grantkeep/" + text)), cmp.Or(keys.ValidateTenant(tenant), err)
}

// Seal first asks for the tenant's key to be made, which changes nothing if it
// exists. Sealing is rare, and this way no node has to remember which keys exist.
func (b *Backend) Seal(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, plaintext []byte) ([]byte, error) {
	boundTo, err := associatedData(tenant, purpose)
	if err != nil {
		return nil, err
	}
	if _, err := b.ensureKey(ctx, sealKeyName(tenant), cipherType); err != nil {
		return nil, err
	}
	return b.encrypt(ctx, sealKeyName(tenant), boundTo, plaintext)
}

func (b *Backend) encrypt(ctx context.Context, name, boundTo string, plaintext []byte) ([]byte, error) {
	var reply struct {
		Data struct {
			Ciphertext string `json:"ciphertext"`
		} `json:"data"`
	}
	encoded := base64.StdEncoding.EncodeToString(plaintext)
	err := b.doWithNewKey(ctx, request{
		path:    b.path("encrypt", name),
		body:    map[string]string{"plaintext": encoded, "associated_data": boundTo},
		into:    &reply,
		secrets: []string{encoded},
	})
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(reply.Data.Ciphertext, ciphertextPrefix) {
		return nil, errors.New("vault: the reply has no ciphertext")
	}
	return []byte(reply.Data.Ciphertext), nil
}

func (b *Backend) Open(ctx context.Context, tenant tenants.ID, purpose keys.Purpose, sealed []byte) ([]byte, error) {
	boundTo, err := associatedData(tenant, purpose)
	if err != nil {
		return nil, err
	}
	if !strings.HasPrefix(string(sealed), ciphertextPrefix) {
		return nil, errors.New("cannot decrypt: this was not sealed by the Vault key back end; check --keys")
	}
	return b.decrypt(ctx, sealKeyName(tenant), boundTo, sealed)
}

func (b *Backend) decrypt(ctx context.Context, name, boundTo string, sealed []byte) ([]byte, error) {
	var reply struct {
		Data struct {
			Plaintext *[]byte `json:"plaintext"`
		} `json:"data"`
	}
	r := request{path: b.path("decrypt", name), body: map[string]string{"ciphertext": string(sealed), "associated_data": boundTo}, into: &reply}
	if !keys.IsSettled(ctx) {
		r.early = unknownKey
	}
	if err := b.do(ctx, r); err != nil {
		return nil, err
	}
	if reply.Data.Plaintext == nil {
		return nil, errors.New("vault: the reply has no plaintext")
	}
	return *reply.Data.Plaintext, nil
}

func (b *Backend) DestroySealKey(ctx context.Context, tenant tenants.ID) error {
	if err := keys.ValidateTenant(tenant); err != nil {
		return err
	}
	return b.deleteKey(ctx, sealKeyName(tenant))
}
