//go:build linux

package pluginhost

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/jwtbearer"
)

func TestAPluginServesOnlyWhereOfferedAndEnabled(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, builtInLab, Offer{Tenants: []string{"acme", "barred", "off", "bare"}})
	install(t, dir, lab{"lab", "2", labGrant}, Offer{}) // an upgrade keeps the offer
	f := newFixture(t, Config{Dir: dir})
	heir, off, barred, invited := f.tenant("acme", "lab"), f.tenant("off", "lab"), f.tenant("barred", "lab"), f.tenant("invited", "lab")
	heir.SlugFreedAt, off.Plugins[0].Enabled = time.Now(), false
	barred.Offers, invited.Offers = map[string]bool{"lab": false}, map[string]bool{"lab": true}

	for name, c := range map[string]struct {
		tenant          *extension.Tenant
		offered, served bool
	}{
		"listed":                    {f.tenant("acme", "lab"), true, true},
		"not listed":                {f.tenant("beta", "lab"), false, false},
		"took a listed slug later":  {heir, false, false},
		"disabled":                  {off, true, false},
		"never configured":          {f.tenant("bare"), true, false},
		"withdrawn by the operator": {barred, false, false},
		"added by the operator":     {invited, true, true},
	} {
		_, grants := f.Grant(c.tenant, labGrant)
		_, signsIn := f.Authenticator(c.tenant, "lab")
		if grants != c.served || signsIn != c.served || (len(f.GrantTypes(c.tenant))+len(f.Authenticators(c.tenant)) > 0) != c.served {
			t.Errorf("%s: grants %v, signs in %v", name, grants, signsIn)
		}
		if _, err := f.Configure(t.Context(), c.tenant, "lab", nil, false, nil); errors.Is(err, ErrNotOffered) == c.offered {
			t.Errorf("%s: Configure: %v", name, err)
		}
	}
	if m := install(t, dir, builtInLab, Offer{All: true}); len(m.Tenants) > 0 {
		t.Errorf("still offered only to %v", m.Tenants)
	}
}

func TestTheHostRefusesATakeover(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, builtInLab, Offer{})
	f := newFixture(t, Config{Dir: dir, Bundled: Bundled()})
	for _, l := range []lab{
		{name: "a1", grantType: "authorization_code"}, {name: "a2", grantType: "implicit"}, {name: "a3", grantType: "password"},
		{name: "a4", grantType: "client_credentials"}, {name: "a5", grantType: "refresh_token"},
		{name: "a6", grantType: "urn:ietf:params:oauth:grant-type:device_code"},
		{name: "a7", grantType: jwtbearer.GrantType}, {name: "a8", grantType: labGrant},
		{name: "local", grantType: "urn:example:x"}, {name: "ldap", grantType: "urn:example:y"},
	} {
		plant(t, dir, l, "exit 1") // with no time of installation, so it seems the oldest
		check(f.scan())
		if _, ok := f.Grant(f.tenant("acme", l.name), l.grantType); ok {
			t.Errorf("%s serves %s", l.name, l.grantType)
		}
	}
	check(os.WriteFile(filepath.Join(dir, "junk.json"), []byte("{}"), 0o644))
	var refused []string
	for _, s := range f.Plugins() {
		if s.State == StateRefused && s.LastError != "" && !s.Bundled {
			refused = append(refused, s.Name)
		}
	}
	if got := strings.Join(refused, " "); got != "a1 a2 a3 a4 a5 a6 a7 a8 junk ldap local" {
		t.Errorf("refused: %s", got)
	}
	f.expect(f.tenant("acme", "lab"), "", "")
}

func TestInstallRefusesWhatAHostWould(t *testing.T) {
	dir := t.TempDir()
	install(t, dir, builtInLab, Offer{})
	folder := func(manifest string) string {
		path := filepath.Dir(script(t, labCommand(builtInLab)))
		check(os.WriteFile(filepath.Join(path, sourceManifest), []byte(manifest), 0o644))
		return path
	}
	linked := folder(`{"command": "plugin"}`)
	check(os.Symlink("plugin", filepath.Join(linked, "link")))
	server := httptest.NewTLSServer(nil)
	server.Close()
	unaskedCertificate := folder(`{"command": "plugin", "tls": false}`)
	check(os.WriteFile(filepath.Join(unaskedCertificate, "plugin"), fmt.Appendf(nil,
		"#!/bin/sh\necho \"1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc|%s\"; read _", base64.RawStdEncoding.EncodeToString(server.Certificate().Raw)), 0o644))
	for want, source := range map[string]string{
		"belongs to the plugin lab":   script(t, labCommand(lab{"second", "1", labGrant})),
		"belongs to a bundled plugin": script(t, labCommand(lab{"ldap", "1", "urn:example:x"})),
		"must be an absolute URI":     script(t, labCommand(lab{"second", "1", "password"})),
		"without a handshake":         script(t, "exit 1"),
		"must listen on a socket":     script(t, "echo '1|1|unix|"+t.TempDir()+"/s|grpc'; read _"),
		"changes its own files":       script(t, `touch "$0.log"; `+labCommand(builtInLab)),
		"has no plugin.json":          t.TempDir(),
		"a file in the folder":        folder(`{"command": "../plugin"}`),
		"not a regular file":          linked,
		"contains the data directory": filepath.Dir(dir),
		"handshake is malformed":      unaskedCertificate,
	} {
		if _, err := Install(t.Context(), dir, source, Offer{}, time.Now()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if entries := must(os.ReadDir(dir)); len(entries) != 2 {
		t.Errorf("left behind: %v", entries)
	}
	for _, name := range []string{"ldap", "absent", "..", ""} {
		if Remove(dir, name) == nil {
			t.Errorf("removed %q", name)
		}
	}
}
