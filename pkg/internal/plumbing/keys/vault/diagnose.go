package vault

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/tenants"
)

var probes = keys.Register("doctor", keys.Unstored{})

// ErrTooOld is a server that ignores the parameter associated_data.
var ErrTooOld = errors.New("this Vault does not bind a secret to its owner, so one user's would open as another's; upgrade it")

// Policy returns the least-privilege policy for a transit mount. It allows no
// export or backup, and cannot make a key exportable.
func Policy(mount string) string {
	return fmt.Sprintf(`path "%[1]s/keys/%[2]s*" {
  capabilities = ["read", "update", "delete"]
  allowed_parameters = {
    "type"             = []
    "deletion_allowed" = []
  }
}
path "%[1]s/sign/%[2]s*"    { capabilities = ["update"] }
path "%[1]s/encrypt/%[2]s*" { capabilities = ["update"] }
path "%[1]s/decrypt/%[2]s*" { capabilities = ["update"] }

# Only for finding orphaned keys. It shows the names of all keys on the mount.
path "%[1]s/keys" { capabilities = ["list"] }

# Also granted by Vault's default policy.
path "auth/token/lookup-self" { capabilities = ["read"] }
path "auth/token/renew-self"  { capabilities = ["update"] }
`, mount, namePrefix)
}

// Diagnose tries every operation that we need on throw-away keys, and reports
// each capability that the policy lacks.
func (b *Backend) Diagnose(ctx context.Context) error {
	var problems []error
	passed := func(capability, path string, err error) bool {
		problems = append(problems, lacking(capability, path, err))
		return err == nil
	}
	glob := func(operation string) string { return b.path(operation, namePrefix+"*") }

	var self struct {
		Data struct {
			Renewable bool `json:"renewable"`
		} `json:"data"`
	}
	if err := b.do(ctx, lookupSelf(&self)); denied(err) && (!b.cfg.logsIn() || !errors.Is(err, errNoToken)) {
		return fmt.Errorf(`the Vault token has expired, or its policy lacks "read" on path "auth/token/lookup-self": %w`, err)
	} else if err != nil {
		return err
	}
	if self.Data.Renewable {
		const path = "auth/token/renew-self"
		passed("update", path, b.do(ctx, request{path: path, body: struct{}{}}))
	}
	checked, keyType := "sign", keyTypes[keys.ES256]
	if b.cfg.WrapsKeys {
		checked, keyType = "decrypt", cipherType
	}
	checkErr := b.Check(ctx)
	if hasStatus(checkErr, http.StatusNotFound) {
		return fmt.Errorf("nothing is mounted at %[1]q; run: vault secrets enable -path=%[1]s transit", b.cfg.Mount)
	} else if !passed("update", glob(checked), checkErr) && !denied(checkErr) {
		return errors.Join(problems...)
	}

	k := keys.Key{Tenant: "doctor" + tenants.NewID(), ID: "probe", Algorithm: keys.ES256}
	name := signingKeyName(k)
	if _, err := b.ensureKey(ctx, name, keyType); !passed("update", glob("keys"), err) {
		return errors.Join(problems...)
	}
	passed("read", glob("keys"), b.doWithNewKey(ctx, request{method: http.MethodGet, path: b.path("keys", name)}))
	if err := errors.Join(problems...); errors.Is(err, ErrLagging) {
		// All that follows would fail too, and some of it as if by the policy.
		return errors.Join(err, b.Destroy(ctx, k))
	}
	if !b.cfg.WrapsKeys && checkErr == nil {
		_, err := b.signBatch(ctx, signingKey{name, firstVersion, k.Algorithm}, []signItem{{}})
		passed("update", glob("sign"), err)
	}
	sealed, err := b.Seal(ctx, k.Tenant, probes.Of(""), []byte("probe"))
	if passed("update", glob("encrypt"), err) && (!b.cfg.WrapsKeys || checkErr == nil) {
		_, err = b.Open(ctx, k.Tenant, probes.Of(""), sealed)
		if passed("update", glob("decrypt"), err) {
			if _, err := b.Open(keys.Settled(ctx), k.Tenant, probes.Of("another"), sealed); err == nil {
				problems = append(problems, ErrTooOld)
			}
		}
	}

	ctx = context.WithoutCancel(ctx)
	if err := errors.Join(b.Destroy(ctx, k), b.DestroySealKey(ctx, k.Tenant)); err != nil {
		if reply, ok := errors.AsType[*replyError](err); ok && reply.path == b.path("keys", name)+"/config" {
			passed("update", b.path("keys", "+/config"), err)
		} else {
			passed("delete", glob("keys"), err)
		}
		problems = append(problems, fmt.Errorf("remove the keys %s and %s by hand", name, sealKeyName(k.Tenant)))
	}
	return errors.Join(problems...)
}
