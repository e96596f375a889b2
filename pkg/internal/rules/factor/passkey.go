package factor

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// Each ceremony has a challenge: a random string that the caller keeps on the
// server between the options and the answer, and uses once.

// PasskeysWork reports whether browsers allow passkeys on the site, which they
// do not on an IP address.
func (s Site) PasskeysWork() bool {
	u, err := url.Parse(s.URL)
	if err != nil {
		return false
	}
	_, err = netip.ParseAddr(u.Hostname())
	return err != nil
}

func (s Site) relyingParty() (*webauthn.WebAuthn, error) {
	u, err := url.Parse(s.URL)
	if err != nil {
		return nil, err
	}
	return webauthn.New(&webauthn.Config{RPID: u.Hostname(), RPDisplayName: s.Name, RPOrigins: []string{u.Scheme + "://" + u.Host}})
}

func challengeBytes(challenge string) []byte {
	sum := sha256.Sum256([]byte(challenge))
	return sum[:]
}

// wrong is ErrWrong with its cause, which is for the log alone.
func wrong(cause any) error {
	// The library's notes can quote the challenge, so only two kinds are taken.
	if e, ok := cause.(*protocol.Error); ok && (strings.HasSuffix(e.Details, "origin") || strings.HasSuffix(e.Details, "authenticator response")) {
		cause = e.Details + ": " + e.DevInfo
	}
	return fmt.Errorf("%w: %.300s", ErrWrong, cause)
}

// logRefusal tells the operator what the holder, if one is known, is not told.
func (s *Service) logRefusal(ctx context.Context, site Site, holder string, err error) error {
	if errors.Is(err, ErrWrong) && s.Logger != nil {
		s.Logger.InfoContext(ctx, "passkey refused", "tenant_id", site.Data.ID(), "holder", holder, "error", err)
	}
	return err
}

func (h *Holder) logRefusal(ctx context.Context, err error) error {
	return h.service.logRefusal(ctx, h.Site, h.ID, err)
}

// account is a Holder as the WebAuthn library wants one.
type account struct {
	holder      *Holder
	factors     []*store.Factor
	credentials []webauthn.Credential
}

// WebAuthnID begins with the tenant's id. Tenants on one host share a relying
// party id, so this is what binds a passkey to its tenant.
func (a account) WebAuthnID() []byte                         { return []byte(string(a.holder.Data.ID()) + a.holder.ID) }
func (a account) WebAuthnName() string                       { return a.holder.Label + " (" + a.holder.Name + ")" }
func (a account) WebAuthnDisplayName() string                { return a.WebAuthnName() }
func (a account) WebAuthnCredentials() []webauthn.Credential { return a.credentials }

func (h *Holder) account() (*webauthn.WebAuthn, account, error) {
	a := account{holder: h, factors: ofKind(h.Factors, store.FactorPasskey)}
	a.credentials = make([]webauthn.Credential, len(a.factors))
	for i, f := range a.factors {
		if err := json.Unmarshal(f.Secret, &a.credentials[i]); err != nil {
			return nil, a, err
		}
	}
	rp, err := h.relyingParty()
	return rp, a, err
}

func beginCreation(rp *webauthn.WebAuthn, a account, challenge string) (*protocol.CredentialCreation, *webauthn.SessionData, error) {
	options, session, err := rp.BeginRegistration(a,
		webauthn.WithExclusions(webauthn.Credentials(a.credentials).CredentialDescriptors()),
		webauthn.WithAuthenticatorSelection(protocol.AuthenticatorSelection{
			ResidentKey: protocol.ResidentKeyRequirementPreferred, UserVerification: protocol.VerificationPreferred,
		}))
	if err != nil {
		return nil, nil, err
	}
	options.Response.Challenge = challengeBytes(challenge)
	session.Challenge = options.Response.Challenge.String()
	return options, session, nil
}

func encodeOptions(options any) (string, error) {
	data, err := json.Marshal(options)
	return string(data), err
}

func (h *Holder) creationOptions(challenge string) (string, error) {
	rp, a, err := h.account()
	if err != nil {
		return "", err
	}
	options, _, err := beginCreation(rp, a, challenge)
	if err != nil {
		return "", err
	}
	return encodeOptions(options.Response)
}

// addPasskey enrols the credential that the browser has made.
func (h *Holder) addPasskey(ctx context.Context, challenge, answer, name string) error {
	rp, a, err := h.account()
	if err != nil {
		return err
	}
	if len(a.credentials) >= maxPasskeys {
		return ErrTooMany
	}
	_, session, err := beginCreation(rp, a, challenge)
	if err != nil {
		return err
	}
	parsed, err := parseCreation(answer)
	if err != nil {
		return err
	}
	credential, err := rp.CreateCredential(a, *session, parsed)
	if err != nil {
		return wrong(err)
	}
	if a.index(credential.ID) >= 0 {
		return wrong("it is enrolled already")
	}
	credential.Attestation = webauthn.CredentialAttestation{} // large, and never looked at again
	record, err := json.Marshal(credential)
	if err != nil {
		return err
	}
	return h.add(ctx, &store.Factor{Kind: store.FactorPasskey, Name: name, Secret: record})
}

// parseCreation refuses keys past RSA's 8192 bits, which cost seconds to check a
// signature with. Certificates could hold such a key too, and no attestation
// was asked for, so whatever came is dropped unchecked.
func parseCreation(answer string) (*protocol.ParsedCredentialCreationData, error) {
	const maxPublicKey = 1100
	parsed, err := protocol.ParseCredentialCreationResponseBytes([]byte(answer))
	if err != nil {
		return nil, wrong(err)
	}
	if len(parsed.Response.AttestationObject.AuthData.AttData.CredentialPublicKey) > maxPublicKey {
		return nil, wrong("its key is too large")
	}
	attestation := &parsed.Response.AttestationObject
	attestation.Format, attestation.AttStatement = string(protocol.AttestationFormatNone), nil
	return parsed, nil
}

func (a account) index(credentialID []byte) int {
	return slices.IndexFunc(a.credentials, func(c webauthn.Credential) bool { return slices.Equal(c.ID, credentialID) })
}

// requestOptions returns the options of navigator.credentials.get, for one of
// the holder's passkeys as a second factor.
func (h *Holder) requestOptions(challenge string) (string, error) {
	rp, a, err := h.account()
	if err != nil {
		return "", err
	}
	options, _, err := rp.BeginLogin(a, webauthn.WithChallenge(challengeBytes(challenge)), webauthn.WithUserVerification(protocol.VerificationDiscouraged))
	if err != nil {
		return "", err
	}
	return encodeOptions(options.Response)
}

// DiscoveryOptions is requestOptions for signing in with a passkey alone, when
// the holder is not known yet.
func (s Site) DiscoveryOptions(challenge string) (string, error) {
	rp, err := s.relyingParty()
	if err != nil {
		return "", err
	}
	options, _, err := rp.BeginDiscoverableLogin(webauthn.WithChallenge(challengeBytes(challenge)), webauthn.WithUserVerification(protocol.VerificationRequired))
	if err != nil {
		return "", err
	}
	return encodeOptions(options.Response)
}

// Identify checks an answer to DiscoveryOptions. find is given the id that the
// answer claims, which proves nothing yet, and returns nil if that is nobody who
// may sign in so.
func (s *Service) Identify(ctx context.Context, site Site, challenge, answer string, find func(id string) (*Holder, error)) error {
	id, err := site.claimant(answer)
	if err != nil {
		return s.logRefusal(ctx, site, "", err)
	}
	h, err := find(id)
	if err != nil {
		return err
	}
	if h == nil {
		return s.logRefusal(ctx, site, "", wrong("it names nobody who may sign in with a passkey alone"))
	}
	return h.CheckPasskey(ctx, challenge, answer, true)
}

func (s Site) claimant(answer string) (string, error) {
	parsed, err := protocol.ParseCredentialRequestResponseBytes([]byte(answer))
	if err != nil {
		return "", wrong(err)
	}
	id, ours := strings.CutPrefix(string(parsed.Response.UserHandle), string(s.Data.ID()))
	if !ours {
		return "", wrong("it was not made for this tenant")
	}
	return id, nil
}

// CheckPasskey checks the browser's answer. A passkey that stands alone, with
// no password before it, must have verified the user.
func (h *Holder) CheckPasskey(ctx context.Context, challenge, answer string, alone bool) error {
	return h.logRefusal(ctx, h.checkPasskey(ctx, challenge, answer, alone))
}

func (h *Holder) checkPasskey(ctx context.Context, challenge, answer string, alone bool) error {
	rp, a, err := h.account()
	if err != nil {
		return err
	}
	parsed, err := protocol.ParseCredentialRequestResponseBytes([]byte(answer))
	if err != nil {
		return wrong(err)
	}
	i := a.index(parsed.RawID)
	if i < 0 {
		return wrong("it is not one of the holder's passkeys")
	}
	// The library refuses a change of this flag, but a passkey does gain it when
	// its platform begins to sync. No decision of ours rests on it.
	a.credentials[i].Flags.BackupEligible = parsed.Response.AuthenticatorData.Flags.HasBackupEligible()
	verification := protocol.VerificationDiscouraged
	if alone {
		verification = protocol.VerificationRequired
	}
	_, session, err := rp.BeginLogin(a, webauthn.WithChallenge(challengeBytes(challenge)), webauthn.WithUserVerification(verification))
	if err != nil {
		return err
	}
	credential, err := rp.ValidateLogin(a, *session, parsed)
	if err != nil {
		return wrong(err)
	}
	if credential.Authenticator.CloneWarning {
		return wrong("its signature counter did not advance, so it may be a copy")
	}
	f := *a.factors[i]
	if f.Secret, err = json.Marshal(credential); err != nil {
		return err
	}
	if first, err := h.spend(ctx, &f); err != nil {
		return err
	} else if !first {
		return wrong("another request used it at the same moment")
	}
	return nil
}
