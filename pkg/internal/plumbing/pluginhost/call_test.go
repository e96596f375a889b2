//go:build linux

package pluginhost

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
	"github.com/grantkeep/grantkeep/plugins/tokenexchange"
	"github.com/grantkeep/grantkeep/tenants"
)

func TestADecisionArrivesUnchanged(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme", "lab")
	if d := must(f.decide(acme, "")); d.Subject != "s" || d.Scope != nil || d.Lifetime != 0 {
		t.Errorf("got %+v", d)
	}
	d := must(f.decide(acme, "do=narrow"))
	if d.Scope == nil || len(d.Scope) > 0 || d.Lifetime != time.Second || d.Claims["big"] != int64(1<<62+1) {
		t.Errorf("got %+v", d)
	}
	grant, _ := f.Grant(acme, labGrant)
	for subject, want := range map[string]bool{"here": true, "gone": false} {
		if must(grant.StillValid(t.Context(), extension.RefreshRequest{Subject: subject})).Valid != want {
			t.Errorf("StillValid(%s) is not %v", subject, want)
		}
	}
}

func TestABadReplyFailsOnlyItsOwnCall(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme", "lab")
	pid := f.pid(acme)
	for query, code := range map[string]string{
		"do=no subject":                oautherr.ServerError,
		"do=panic":                     oautherr.ServerError,
		"do=bulk&arg=20000":            oautherr.ServerError,
		"do=refuse":                    oautherr.ServerError,
		`do=refuse&arg=a"b`:            oautherr.ServerError,
		"do=refuse&arg=invalid_client": oautherr.UnauthorizedClient,
		"do=unavailable":               oautherr.TemporarilyUnavailable,
		"arg=%ff":                      oautherr.InvalidRequest,
	} {
		f.expect(acme, query, code)
	}
	if _, err := f.decide(acme, "do=bulk&arg=600000"); codeOf(err) != oautherr.ServerError || !strings.Contains(err.Error(), "larger than max") {
		t.Errorf("an oversized message was received: %v", err)
	}
	if f.pid(acme) != pid {
		t.Error("the process was replaced")
	}
}

func TestARefusalIsCleaned(t *testing.T) {
	f := newFixture(t, Config{})
	_, err := f.decide(f.tenant("acme", "lab"), "do=refuse&arg=code_required")
	if e := oautherr.From(err); e.Code != "code_required" || e.Status != 400 || e.Description != "a'b?" || asJSON(e.Extra) != `{"ticket":"t"}` {
		t.Errorf("got %+v", *e)
	}
}

func TestAnAuthenticatorTakesSteps(t *testing.T) {
	f := newFixture(t, Config{})
	a, _ := f.Authenticator(f.tenant("acme", "lab"), "lab")
	step := func(state []byte, name, value string) (extension.Step, error) {
		return a.Step(t.Context(), extension.StepRequest{State: state, Fields: map[string]string{name: value}, CallbackState: "x"})
	}
	first := must(step(nil, "", ""))
	if a.Describe().Label != "Lab" || first.Prompt.Fields[0].Name != "answer" {
		t.Fatalf("got %+v", first)
	}
	if s := must(step(first.State, "answer", "42")); s.Done.ExternalID != "e1" || s.Done.AMR[0] != "otp" || s.Done.Claims["n"] != int64(1) {
		t.Errorf("got %+v", s.Done)
	}
	for _, wrong := range []string{"41", "\xff"} {
		if s := must(step(first.State, "answer", wrong)); s.Denied == nil || s.Done != nil {
			t.Errorf("got %+v", s)
		}
	}
	if s := must(step(nil, "go", "https://idp.example/")); s.RedirectURL != "https://idp.example/?state=x" {
		t.Errorf("got %+v", s)
	}
	if _, err := step(nil, "go", "javascript:alert(1)"); codeOf(err) != oautherr.ServerError {
		t.Errorf("a script URL: %v", err)
	}
}

func TestAPluginInheritsNoEnvironment(t *testing.T) {
	t.Setenv("GRANTKEEP_MASTER_KEY", "inherited")
	f := newFixture(t, Config{})
	if env := f.fields(f.tenant("acme", "lab"), "do=report")["env"].(string); strings.Contains(env, "inherited") || strings.Contains(env, "HOME=") {
		t.Errorf("its environment:\n%s", env)
	}
}

func TestAPluginAnswersOnlyItsHost(t *testing.T) {
	f := newFixture(t, Config{})
	sockets := must(filepath.Glob(fmt.Sprintf("/proc/%d/cwd/plugin*", f.pid(f.tenant("acme", "lab")))))
	for _, creds := range []credentials.TransportCredentials{insecure.NewCredentials(), credentials.NewTLS(&tls.Config{InsecureSkipVerify: true})} {
		conn := must(grpc.NewClient("unix:"+sockets[0], grpc.WithTransportCredentials(creds)))
		if _, err := pluginv1.NewPluginClient(conn).Describe(t.Context(), &pluginv1.Empty{}); err == nil {
			t.Errorf("it answered over %s without a certificate", creds.Info().SecurityProtocol)
		}
		check(conn.Close())
	}
}

func TestSecretsReachNeitherTheLogNorTheClient(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme", "lab")
	var seen string
	for _, do := range []string{"leak", "panic", "tell", "crash"} {
		_, err := f.decide(acme, `password=swordfish"x&do=`+do)
		seen += err.Error() + f.status("lab").LastError
	}
	eventually(t, "the crash is logged", func() bool { return strings.Contains(f.logs.String(), "exit status 2") })
	logs := f.logs.String()
	if seen += logs; strings.Contains(seen, "hunter2") || strings.Contains(seen, "swordfish") {
		t.Errorf("a secret is in:\n%s", seen)
	}
	if !strings.Contains(logs, "data.quoted=") || !strings.Contains(logs, "lab_test.go:") {
		t.Errorf("the plugin's line or the place of its crash is missing:\n%s", logs)
	}
}

func TestHostServicesAreBoundToTenantPluginAndCall(t *testing.T) {
	f := newFixture(t, Config{})
	acme, beta := f.tenant("acme", "lab"), f.tenant("beta", "lab")
	if name := f.fields(beta, "do=user&arg=u")["user"].(map[string]any)["Name"]; name != string(beta.ID)+"/lab/" {
		t.Errorf("the services were those of %v", name)
	}
	f.expect(acme, "do=put&arg=k&ttl=1m", "")
	for i, tenant := range []*extension.Tenant{beta, acme, acme} {
		if found := f.fields(tenant, "do=take&arg=k")["found"]; found != (i == 1) {
			t.Errorf("take %d found %v", i, found)
		}
	}
	if f.fields(acme, "do=introspect&arg=active")["claims"] == nil || f.fields(acme, "do=introspect&arg=x")["claims"] != nil {
		t.Error("introspection is wrong")
	}
	f.expect(acme, "do=keep", "")
	f.expect(beta, "do=reuse", oautherr.ServerError)
	if _, err := f.decide(acme, "do=user&arg=broken"); codeOf(err) != oautherr.TemporarilyUnavailable || strings.Contains(err.Error(), "db.internal") {
		t.Errorf("a failing service: %v", err)
	}
}

func TestHostServicesHaveLimits(t *testing.T) {
	f := newFixture(t, Config{})
	acme := f.tenant("acme", "lab")
	f.expect(acme, "do=put&arg=k&ttl=720h&size=16384", "")
	for _, query := range []string{
		"do=put&arg=k&ttl=1m&size=16385", "do=put&arg=k&ttl=721h", "do=put&arg=k&ttl=0", "do=put&ttl=1m",
		"do=take&arg=" + strings.Repeat("k", 201), "do=flood",
	} {
		f.expect(acme, query, oautherr.ServerError)
	}
}

func TestThePluginFollowsTheOutboundPolicy(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	for want, policy := range map[bool]outbound.Policy{false: {}, true: {Allow: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}} {
		f := newFixture(t, Config{Outbound: policy})
		if got := f.fields(f.tenant("acme", "lab"), "do=dial&arg="+listener.Addr().String())["connected"]; got != want {
			t.Errorf("with %v, connected is %v", policy, got)
		}
	}
}

func (f *fixture) enable(t *extension.Tenant, name, config string) {
	f.t.Helper()
	settings, err := f.Configure(f.t.Context(), t, name, nil, true, []byte(config))
	if err != nil {
		f.t.Fatalf("%v\n%s", err, &f.logs)
	}
	t.Plugins = append(t.Plugins, settings)
}

func TestTheBundledPluginsRunAsChildren(t *testing.T) {
	f := newFixture(t, Config{Bundled: Bundled()})
	acme := f.tenant("acme")
	f.enable(acme, "ldap", `{"url": "ldaps://ldap.example", "user_base_dn": "dc=example"}`)
	f.enable(acme, "jwtbearer", `{"issuers": [{"name": "ci", "issuer": "i", "jwks_uri": "https://ci.example", "rules": [{"subject": "*"}]}]}`)
	f.enable(acme, "tokenexchange", `{"rules": [{"clients": ["c"], "subject_clients": ["app"]}]}`)
	d, err := f.decideAs(t.Context(), acme, tokenexchange.GrantType, "subject_token=active&subject_token_type=urn:ietf:params:oauth:token-type:access_token")
	if err != nil || d.Subject != "u" || len(f.GrantTypes(acme)) != 2 || asJSON(f.Authenticators(acme)) != `["ldap"]` {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestThePythonExampleGrants(t *testing.T) {
	if err := exec.Command("/usr/bin/python3", "-c", "import grpc, google.protobuf").Run(); err != nil {
		if os.Getenv("GRANTKEEP_TEST_REQUIRE_ALL") == "1" {
			t.Fatalf("python3-grpcio and python3-protobuf are required: %v", err)
		}
		t.Skip("needs python3-grpcio and python3-protobuf")
	}
	dir := t.TempDir()
	if _, err := Install(t.Context(), dir, "../../../../plugins/examples/python", Offer{}, time.Now()); err != nil {
		t.Fatal(err)
	}
	f := newFixture(t, Config{Dir: dir})
	acme := f.tenant("acme")
	f.enable(acme, "voucher", `{"vouchers": ["v1", "v2"]}`)
	for _, c := range [][2]string{{"voucher=v1", ""}, {"voucher=v1", "invalid_grant"}, {"voucher=v3", "invalid_grant"}, {"", "invalid_request"}} {
		if _, err := f.decideAs(t.Context(), acme, "urn:example:grant-type:voucher", c[0]); codeOf(err) != c[1] {
			t.Errorf("%s: got %v, want %q", c[0], err, c[1])
		}
	}
}

func BenchmarkGrant(b *testing.B) {
	f := newFixture(b, Config{})
	acme := f.tenant("acme", "lab")
	f.pid(acme)
	req := extension.GrantRequest{
		GrantType: labGrant, Client: extension.Client{ID: string(tenants.NewID()), Scope: []string{"read"}},
		Scope: []string{"read"}, Params: map[string][]string{"grant_type": {labGrant}, "api_key": {apiKey}},
	}
	b.SetParallelism(16)
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		for pb.Next() {
			grant, _ := f.Grant(acme, labGrant)
			if _, err := grant.Decide(b.Context(), req); err != nil {
				b.Error(err)
			}
		}
	})
}
