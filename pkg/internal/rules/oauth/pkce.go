package oauth

import (
	"regexp"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/secret"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
	"github.com/grantkeep/grantkeep/tenants"
)

// Proof Key for Code Exchange: RFC 7636, with the method S256 only.

var (
	sha256Pattern   = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)
	verifierPattern = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)
)

func needsPKCE(t *directory.Tenant, client *tenants.Client) bool {
	return t.Policy.Strict || (client.Public() && !client.PKCEExempt)
}

func readChallenge(t *directory.Tenant, client *tenants.Client, params oauthreq.Params) (string, error) {
	challenge := params.Get("code_challenge")
	switch {
	case challenge == "" && (needsPKCE(t, client) || params.Has("code_challenge_method")):
		return "", invalidRequest("code_challenge is required, with code_challenge_method=S256")
	case challenge == "":
		return "", nil
	case params.Get("code_challenge_method") != "S256":
		return "", invalidRequest("code_challenge_method must be S256")
	case !sha256Pattern.MatchString(challenge):
		return "", invalidRequest("code_challenge must be a SHA-256 hash in base64url without padding")
	}
	return challenge, nil
}

func checkVerifier(challenge, verifier string) error {
	switch {
	case challenge == "" && verifier != "": // RFC 9700 4.8.2
		return invalidGrant("code_verifier was sent, but the authorization request had no code_challenge")
	case challenge == "":
		return nil
	case !verifierPattern.MatchString(verifier):
		return invalidGrant("code_verifier is required, and must be 43 to 128 unreserved characters")
	case !secret.Equal(secret.Hash(verifier), challenge):
		return invalidGrant("code_verifier does not match the code_challenge")
	}
	return nil
}
