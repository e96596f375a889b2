package browser

import "github.com/grantkeep/grantkeep/pkg/internal/rules/usermail"

// Notifier tells users of the changes that the visit makes to their accounts.
func (v *Visit) Notifier() usermail.Notifier {
	return usermail.Notifier{
		Tenant: v.Tenant.Tenant, Data: v.Tenant.Data, Language: v.Language(),
		Mailer: v.Mailer, Throttle: v.Provider.Throttle, Logger: v.Logger, Now: v.Now,
	}
}
