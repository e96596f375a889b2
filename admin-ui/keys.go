package adminui

import (
	"net/http"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func keysPage(v *visit) (*page, error) {
	list, err := read[adminclient.SigningKeyList](v.api.ListKeys(v.ctx, v.slug))
	t := &table{Columns: []string{"Key ID", "Algorithm", "State", "Signs from", "Next", ""}, Empty: "No keys"}
	named := append([]string{valueOf(v.tenant.Signing.AccessTokenAlg), valueOf(v.tenant.Signing.IDTokenAlg)}, valueOf(v.tenant.Registration.IDTokenAlgs)...)
	for _, k := range list.Items {
		var next cell
		if k.RetiresAt != nil {
			next = text("Retires " + moment(*k.RetiresAt).Text)
		} else if k.RotatesAt != nil {
			next = text("Rotates " + calendarDay(*k.RotatesAt).Text)
		}
		var retire cell
		if k.State == "active" && !slices.Contains(named, k.Alg) {
			retire = v.removal("Retire", k.Alg, "the "+k.Alg+" key", admin, "The key signs no more, and stays published until its last token has expired.", func() (*http.Response, error) {
				return v.api.RetireKeys(v.ctx, v.slug, adminclient.KeyRetirement{Alg: k.Alg})
			})
		}
		t.add(cell{Text: k.Kid, Mono: true, Whole: true}, text(k.Alg), state(k.State), moment(k.ActivatesAt), next, retire)
	}
	rotate := func(emergency bool) func(document) error {
		return func(document) error {
			return check(v.api.RotateKeys(v.ctx, v.slug, adminclient.KeyRotation{Emergency: &emergency}))
		}
	}
	return &page{Title: "Signing keys", Lead: "Tokens are signed with these. The private halves cannot be read.", Blocks: []block{
		t,
		v.only(admin, card("Rotate", "New keys are published now and sign ten minutes later. The old ones stay until their last token has expired, so nothing breaks.",
			v.form(form{Name: "rotate", Button: "Rotate keys", Need: admin, Done: "New keys are published.", Submit: rotate(false)}))),
		v.only(admin, section{Title: "Emergency rotation", Lead: "For a key that may have leaked. Every JWT signed so far stops working.", Danger: true, Blocks: []block{v.form(form{
			Name: "emergency", Button: "Replace keys now", Need: admin, Danger: true, Done: "The keys are replaced.", Submit: rotate(true),
			Confirm: "Replace the keys now? Every JWT signed so far stops working.",
		})}}),
	}}, err
}
