package adminui

import (
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

func accountsPage(v *visit) (*page, error) {
	list, err := read[adminclient.AccountList](v.api.ListAccounts(v.ctx, &adminclient.ListAccountsParams{Q: v.search(), Cursor: v.cursor()}))
	t := &table{Total: list.Total, Columns: []string{"Account", "Rights", "E-mail", "Second factor", "Created"}, Empty: "No accounts"}
	for _, a := range list.Items {
		t.add(cell{Text: a.Email, Note: a.ID, Href: operatorRoot + "/accounts/" + a.ID},
			text(either(a.Operator, "Operator", either(a.Founder, "May create tenants", "Ordinary"))), verification(a.EmailVerified), factorBadge(a.SecondFactor), calendarDay(a.CreatedAt))
	}
	return &page{Title: "Accounts", Lead: "Everybody who can sign in to this console.", Blocks: []block{v.searchable(t, list.NextCursor, "E-mail address or ID")}}, err
}

func otherAccountPage(v *visit) (*page, error) {
	a, err := read[adminclient.Account](v.api.GetAccountByID(v.ctx, v.id))
	v.version = valueOf(a.Etag)
	return v.describeAccount(a), err
}

func (v *visit) describeAccount(a adminclient.Account) *page {
	back := link{"Accounts", operatorRoot + "/accounts"}
	if a.ID == v.me.Account.ID {
		return &page{Title: a.Email, Lead: a.ID, Back: back, Blocks: []block{
			notice{Text: "This is your own account. Only another operator can change its rights, reset it or delete it."}, links{backToAccount},
		}}
	}
	return &page{Title: a.Email, Lead: a.ID, Back: back, Blocks: []block{
		either[block](a.EmailVerified, nil, notice{"Nothing shows that this address belongs to whoever holds the account. To be sure who gets a right, send an invitation.", "warn"}),
		card("Rights", "", v.form(form{
			Name: "rights", Edits: document{"operator": a.Operator, "founder": a.Founder}, Button: "Save", Done: "Saved.", Fields: []field{
				{Name: "founder", Label: "May create tenants", Kind: toggle, Help: "While sign-up is by invitation."},
				{Name: "operator", Label: "Operator", Kind: toggle, Help: "Taking this away revokes every API key and invitation that the account made."},
			},
			Submit: func(body document) error {
				return check(v.api.UpdateAccountWithBody(v.ctx, a.ID, jsonType, body.reader(), v.ifUnchanged))
			},
		})),
		card("Forgotten password", "Whoever opens the link has the account, so be sure who is asking.", v.form(form{
			Name: "reset", Button: "Make a reset link", Submit: func(document) error { return v.revealLink(v.api.CreateResetLink(v.ctx, a.ID)) },
		})),
		card("Lost second factor", "A reset link leaves passkeys and authenticator apps in place.", v.form(form{
			Name: "factors", Button: "Remove all factors", Danger: true, Done: "The account has no second factor, and is signed out.",
			Confirm: removeFactorsQuestion, Submit: func(document) error { return check(v.api.ResetAccountFactors(v.ctx, a.ID)) },
		})),
		v.deletion("account", "It must belong to no tenant.", back.Href, func() (*http.Response, error) { return v.api.DeleteAccount(v.ctx, a.ID) }),
	}}
}
