package vault

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/test/vaulttest"
)

func TestThePolicyIsEnough(t *testing.T) {
	onEachVault(t, func(t *testing.T, d deployment) {
		ok(t, start(t, d.appRole()).Diagnose(t.Context()))
		if s, isDouble := d.(double); isDouble && len(s.KeyNames()) > 0 {
			t.Errorf("left %v behind", s.KeyNames())
		}
	})
}

func TestThePolicyLetsNoKeyOut(t *testing.T) {
	f := start(t, newRealVault(t, Policy("transit")).appRole())
	name := signingKeyName(f.newKey())
	for _, r := range []request{
		{path: "transit/keys/" + name + "/config", body: object{"exportable": true}},
		{path: "transit/keys/" + name + "/config", body: object{"allow_plaintext_backup": true}},
		{method: "GET", path: "transit/export/signing-key/" + name},
		{method: "GET", path: "transit/backup/" + name},
		{path: "transit/sign/someone-elses", body: signItem{}},
	} {
		if err := f.do(t.Context(), r); !denied(err) {
			t.Errorf("%s %v: %v", r.path, r.body, err)
		}
	}
}

func TestDiagnoseNamesEachMissingCapability(t *testing.T) {
	for _, need := range [][2]string{
		{"read", "transit/keys/grantkeep-*"}, {"update", "transit/keys/grantkeep-*"}, {"delete", "transit/keys/grantkeep-*"},
		{"update", "transit/sign/grantkeep-*"}, {"update", "transit/encrypt/grantkeep-*"}, {"update", "transit/decrypt/grantkeep-*"},
		{"read", "auth/token/lookup-self"}, {"update", "auth/token/renew-self"},
	} {
		capability, path := need[0], need[1]
		want := fmt.Sprintf("lacks %q on path %q", capability, path)
		t.Run("double", func(t *testing.T) {
			s := vaulttest.New(t)
			s.Deny(capability, strings.TrimSuffix(path, "*"))
			wantError(t, start(t, Config{Address: s.Address, Token: s.IssueToken()}).Diagnose(t.Context()), want)
		})
		t.Run("real", func(t *testing.T) {
			before, after, _ := strings.Cut(Policy("transit"), path)
			without := before + path + strings.Replace(after, `"`+capability+`"`, `"list"`, 1)
			wantError(t, start(t, newRealVault(t, without).appRole()).Diagnose(t.Context()), want)
		})
	}
}

func TestWrappingNeedsDecryptAndNotSign(t *testing.T) {
	for lacks, want := range map[string]string{"sign": "", "decrypt": `the Vault policy lacks "update" on path "transit/decrypt/grantkeep-*"`} {
		try := func(t *testing.T, cfg Config) {
			cfg.WrapsKeys = true
			f := start(t, cfg)
			if err := f.Check(t.Context()); (err == nil) != (want == "") {
				t.Errorf("Check without %s: %v", lacks, err)
			}
			if err := f.Diagnose(t.Context()); fmt.Sprint(err) != cmp.Or(want, "<nil>") {
				t.Errorf("Diagnose without %s: %v", lacks, err)
			}
		}
		t.Run("double", func(t *testing.T) {
			s := vaulttest.New(t)
			s.Deny("update", "transit/"+lacks)
			try(t, withAppRole(s))
		})
		t.Run("real", func(t *testing.T) {
			try(t, newRealVault(t, strings.Replace(Policy("transit"), "transit/"+lacks, "transit/other", 1)).appRole())
		})
	}
}
