package usermail

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/mail"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/throttle"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

func newTenant() *tenants.Tenant {
	t := &tenants.Tenant{ID: "a", Slug: "acme", Hosting: tenants.Hosting{Status: tenants.StatusActive, Routing: tenants.RoutingPath}, Settings: tenants.DefaultSettings()}
	t.Name = "Acme"
	return t
}

func TestEveryLanguageHasEveryMail(t *testing.T) {
	placeholders := func(text string) []string {
		return slices.Sorted(slices.Values(regexp.MustCompile(`\{\w+\}`).FindAllString(text, -1)))
	}
	for _, tag := range locale.Tags() {
		language, tenant := locale.Choose(tag, ""), newTenant()
		for _, k := range Kinds() {
			tenant.Mail.Texts = map[string]tenants.MailText{k.Name: k.Standard(language)}
			if err := tenant.Validate(); err != nil {
				t.Errorf("%s: %v", tag, err)
			}
			for _, m := range append([]locale.Message{k.subject}, k.paragraphs...) {
				english, text := m.String(), m.In(language)
				if (tag != "en" && text == english && english != link.String()) || !slices.Equal(placeholders(text), placeholders(english)) {
					t.Errorf("%s lacks %q, or its placeholders", tag, english)
				}
			}
		}
	}
}

func TestAMailExpiresWithItsLink(t *testing.T) {
	expires := time.Date(2030, 1, 2, 11, 4, 0, 0, time.FixedZone("", 8*3600))
	m := Invitation.Message(newTenant(), locale.Choose("", ""), "a@example.com", Values{Expires: expires})
	if !m.ExpiresAt.Equal(expires) || !strings.Contains(m.Text, "2030-01-02 03:04 UTC") {
		t.Errorf("got %+v", m)
	}
}

func TestNoFloodKeepsAVitalNoticeFromComing(t *testing.T) {
	now := func() time.Time { return time.UnixMilli(1e12) }
	db, err := store.Open(t.Context(), store.Config{File: filepath.Join(t.TempDir(), "db"), Now: now})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	if _, err := db.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	sent := 0
	n := Notifier{
		Tenant: newTenant(), Data: db.Tenant("a"), Throttle: throttle.New(now), Logger: slog.New(slog.DiscardHandler), Now: now,
		Mailer: mail.NewSender(func(context.Context, mail.Message) error { sent++; return nil }),
	}
	want := func(what string, kind *Kind, tries, comes int, user func(int) string) {
		t.Helper()
		sent = 0
		for i := range tries {
			n.Tell(t.Context(), Notice{Kind: kind, User: &tenants.User{ID: user(i), UserDetails: tenants.UserDetails{Email: user(i) + "@example.com", EmailVerified: true}}})
		}
		if sent != comes {
			t.Errorf("%s: %d came, want %d", what, sent, comes)
		}
	}
	named := func(name string) func(int) string { return func(int) string { return name } }
	crowd := func(i int) string { return fmt.Sprint("user", i) }

	if err := n.Data.ChargeThrottle(t.Context(), Requested.Key, 24*time.Hour); err != nil {
		t.Fatal(err)
	}
	want("to one mailbox", FactorAdded, 7, 5, named("ada"))
	want("from one tenant", FactorAdded, 500, 495, crowd)
	want("a vital kind, after those", PasswordChanged, 7, 5, named("ada"))
	want("others use up its room", PasswordChanged, 495, 495, crowd)
	want("from the reserve", PasswordChanged, 3, 1, named("bob"))
	want("the other vital kind", AddressChanged, 2, 2, named("ada"))
}
