// Package adminui is the web console. It acts only through the admin API, with
// the visitor's own session, so it decides nothing about who may do what: roles
// here only hide what would be refused.
//
// Each page is one function that describes it as blocks. A form is a block that
// carries what it does, so a POST builds the page, runs the form, and either
// redirects or shows the same page with the refusal beside its field.
//
// Of Grantkeep it imports only adminclient, the API description and the templates of plugins.
package adminui

import (
	"log/slog"
	"net/http"
	"strings"
	"time"
)

// Config is what the console works with.
type Config struct {
	// PublicURL is where browsers reach the console, without a trailing slash.
	PublicURL string
	// API carries requests to the admin API.
	API http.RoundTripper
	// Issuers carries the playground's requests to tenants' endpoints. It must
	// stay within the process, so that no tenant can choose where they go.
	Issuers http.RoundTripper
	Logger  *slog.Logger
	Now     func() time.Time
}

const root = "/console"

// audience is who a page is for, and so what is read before it is built.
type audience int

const (
	anybody audience = iota
	signedIn
	tenantMembers
	operators
)

// pageFunc builds a page. It returns none if it has answered by itself.
type pageFunc func(*visit) (*page, error)

// New returns the handler for /console and all below it.
func New(cfg Config) http.Handler {
	mux := http.NewServeMux()
	mount := func(who audience, prefix string, pages map[string]pageFunc) {
		for path, build := range pages {
			handler := func(w http.ResponseWriter, r *http.Request) { newVisit(&cfg, w, r).serve(who, build) }
			mux.HandleFunc("GET "+root+prefix+path, handler)
			mux.HandleFunc("POST "+root+prefix+path, handler)
			// No wildcard of ServeMux matches a name that is one slash.
			if slash := strings.Replace(path, "{id}", "%2F", 1); slash != path && who == tenantMembers {
				named := func(w http.ResponseWriter, r *http.Request) { r.SetPathValue("id", "/"); handler(w, r) }
				mux.HandleFunc("GET "+root+prefix+slash, named)
				mux.HandleFunc("POST "+root+prefix+slash, named)
			}
		}
	}
	mount(anybody, "", map[string]pageFunc{
		"/login": loginPage, "/login/factor": secondFactorPage,
		"/signup": signupPage, "/confirm": confirmPage, "/confirm-address": confirmAddressPage, "/forgot": forgotPage, "/reset": resetPage,
		"/join": joinPage, "/check-mail": checkMailPage, "/api": referencePage, "/api/openapi.yaml": descriptionFile, typesPath: typesFile, "/": missingPage,
	})
	mount(signedIn, "", map[string]pageFunc{
		"": homePage, "/{$}": homePage, "/tenants": ownTenantsPage, "/account": accountPage, "/logout": logoutPage,
		"/account/factors/{id}": ownFactorPage, "/account/new-factor": newFactorPage, "/account/enrol": enrolPage, "/playground/callback": callbackPage,
		"/t/{slug}/settings": generalSettingsPage,
	})
	mount(tenantMembers, "/t/{slug}", map[string]pageFunc{
		"": overviewPage, "/activity": activityPage, "/playground": playgroundPage,
		"/clients": clientsPage, "/new-client": newClientPage, "/clients/{id}": clientPage,
		"/clients/{id}/settings": orList("clients", clientSettingsPage), "/clients/{id}/secrets": orList("clients", clientSecretsPage),
		"/clients/{id}/grants": orList("clients", clientGrantsPage),
		"/scopes":              scopesPage, "/scopes/{id}": orList("scopes", scopePage), "/apis": resourcesPage, "/apis/{id}": orList("apis", resourcePage),
		"/users": usersPage, "/new-user": newUserPage, "/import-users": importPage,
		"/users/{id}": orList("users", userPage), "/users/{id}/security": orList("users", userSecurityPage),
		"/users/{id}/sessions": orList("users", userSessionsPage), "/users/{id}/grants": orList("users", userGrantsPage),
		"/users/{id}/access": orList("users", userAccessPage), "/suggestions/{id}": suggestions,
		"/groups": groupsPage, "/groups/{id}": orList("groups", groupPage), "/groups/{id}/members": orList("groups", groupMembersPage),
		"/roles": rolesPage, "/roles/{id}": orList("roles", rolePage), "/roles/{id}/users": orList("roles", roleUsersPage),
		"/claims": claimRulesPage, "/new-claim": newClaimRulePage, "/claims/{id}": orList("claims", claimRulePage), "/preview": previewPage,
		"/keys": keysPage, "/plugins": pluginsPage, "/plugins/{id}": orList("plugins", pluginPage),
		newPluginPath: newPluginPage, pluginCodePath: orList("plugins", pluginCodePage), "/plugins/{id}/versions": orList("plugins", pluginVersionsPage),
		"/plugins/{id}/log": pluginLogPage, "/plugins/{id}/download": pluginDownload,
		"/webhooks": webhooksPage, "/new-webhook": newWebhookPage,
		"/webhooks/{id}": orList("webhooks", webhookPage), "/webhooks/{id}/deliveries": orList("webhooks", deliveriesPage),
		"/members": membersPage, "/members/{id}": memberPage, "/api-keys": apiKeysPage, "/audit": auditPage,
		"/settings/sign-in": signInSettingsPage, "/settings/tokens": tokenSettingsPage,
		"/settings/mail": mailSettingsPage, "/settings/mail/{id}": mailPage,
		"/settings/protocols": protocolSettingsPage, "/settings/fapi": fapiSettingsPage, "/settings/registration": registrationPage,
	})
	mount(operators, "/operator", map[string]pageFunc{
		"/tenants": allTenantsPage, "/tenants/{id}": hostingPage, "/accounts": accountsPage, "/accounts/{id}": otherAccountPage,
		"/invitations": operatorInvitationsPage, "/deleted-tenants": deletedTenantsPage,
		"/plugins": installedPluginsPage, "/health": healthPage, "/api-keys": operatorKeysPage, "/audit": auditPage,
	})
	mux.HandleFunc("GET "+root+"/assets/{name}", serveAsset)
	return mux
}

func missingPage(*visit) (*page, error) { return nil, errMissing }
