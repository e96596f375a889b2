package store

import (
	"context"

	"github.com/grantkeep/grantkeep/tenants"
)

// Consent is what a user has allowed a client.
type Consent struct {
	ClientID string   `json:"-"`
	Scope    []string `json:"scope,omitempty"`
	// Answers are the latest that the user gave, oldest first.
	Answers []Answer `json:"answers,omitempty"`
	// Resources stands in for Answers in a consent of format 1.
	Resources []string `json:"resources,omitempty"`
	// Claims were asked for by name, beyond the scope.
	Claims []string `json:"claims,omitempty"`
	// InsecureURIs are the plain-http redirect URIs that the user was warned of.
	InsecureURIs []string `json:"insecure_uris,omitempty"`
}

// Answer is a scope that was allowed together with some APIs, by their ids.
type Answer struct {
	Scope []string `json:"scope,omitempty"`
	APIs  []string `json:"apis,omitempty"`
}

// maxAnswerBytes bounds a consent. The user is asked again for what it forgets.
const maxAnswerBytes = 16 << 10

type consentRow struct {
	ClientID    string
	ClientEpoch int64
	Detail      []byte
}

const consentColumns = "client_id, client_epoch, detail"

func (r *consentRow) fields() []any { return []any{&r.ClientID, &r.ClientEpoch, &r.Detail} }

func (r consentRow) decode() (*Consent, error) {
	c := Consent{ClientID: r.ClientID}
	return &c, fromJSON(r.Detail, &c)
}

// Consent finds what the user has allowed the client since it was last enabled.
func (t *Tenant) Consent(ctx context.Context, userID string, client *tenants.Client) (*Consent, error) {
	row, err := t.db.shared.consents.do(ctx, t, userID, client.ID, struct{}{}, 0)
	if err != nil {
		return nil, err
	}
	if row.ClientEpoch != client.Epoch {
		return nil, ErrNotFound
	}
	return row.decode()
}

// PutConsent remembers a consent in place of the one before.
func (t *Tenant) PutConsent(ctx context.Context, userID string, client *tenants.Client, c Consent) error {
	for len(c.Answers) > 1 && len(toJSON(c.Answers)) > maxAnswerBytes {
		c.Answers = c.Answers[1:]
	}
	values := columns{"client_epoch": client.Epoch, "detail": toJSON(c), "updated_at": t.nowMillis()}
	return t.upsert(ctx, "consents", columns{"user_id": userID, "client_id": client.ID}, values, values)
}

// ForgetConsent makes the client ask the user again.
func (t *Tenant) ForgetConsent(ctx context.Context, userID, clientID string) error {
	return Absent(t.remove(ctx, "consents", "user_id = ? AND client_id = ?", userID, clientID))
}

// Consents returns what the user has allowed each client.
func (t *Tenant) Consents(ctx context.Context, userID string) ([]*Consent, error) {
	return all[consentRow](t.read(ctx, "consents").Where("user_id = ?", userID).
		Where("EXISTS (SELECT 1 FROM clients c WHERE c.tenant_id = consents.tenant_id AND c.id = consents.client_id AND c.epoch = consents.client_epoch)"))
}

// RevokeAccess forgets the user's consent to a client, and ends its grants.
func (t *Tenant) RevokeAccess(ctx context.Context, userID, clientID string) error {
	return t.Transaction(ctx, func(tx *Tenant) error {
		return tx.removeFrom(ctx, []string{"consents", "grants"}, "user_id = ? AND client_id = ?", userID, clientID)
	})
}
