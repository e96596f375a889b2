package pluginhost

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/extension"
	"github.com/grantkeep/grantkeep/plugins/proto/pluginv1"
	"github.com/grantkeep/grantkeep/tenants"
)

// OwnConfig is what a Host needs to run the plugins that tenants upload.
type OwnConfig struct {
	// On says whether a tenant's code runs, unless the operator has said so of that tenant.
	On bool
	// Unconfined lets it run where the operating system cannot shut it in.
	Unconfined bool
	// Runners bounds their processes. Default 128.
	Runners int
	// CacheDir holds compiled WebAssembly. Empty means nowhere.
	CacheDir string
	// Code reads a version's code.
	Code func(ctx context.Context, tenant tenants.ID, plugin *extension.OwnPlugin) ([]byte, error)
	// Services is as in Config. A plugin's store is its ID's, not its name's.
	Services func(t *extension.Tenant, plugin *extension.OwnPlugin) extension.Services
	// Log takes an entry for the tenant to read. It must not block.
	Log func(tenant tenants.ID, plugin *extension.OwnPlugin, entry LogEntry)
}

// LogEntry is a line that a tenant's plugin has logged, or one of its failures.
// Secrets are masked, and it has at most 8 KiB in all.
type LogEntry struct {
	Time time.Time `json:"time"`
	// Level is debug, info, warn, error, or failure if the call failed.
	Level      string            `json:"level"`
	Message    string            `json:"message"`
	Attributes map[string]string `json:"attributes,omitempty"`
	// Function is the one that was called: grant, token, and so on.
	Function string `json:"function,omitempty"`
	// Line and Column count from 1 in the source. Zero is unknown.
	Line      int    `json:"line,omitempty"`
	Column    int    `json:"column,omitempty"`
	Stack     string `json:"stack,omitempty"`
	RequestID string `json:"request_id,omitempty"`
}

// Code is a tenant's plugin as it was uploaded.
type Code struct {
	// Language is engine.JavaScript, engine.TypeScript or engine.Wasm.
	Language string
	Bytes    []byte
}

// OwnRefusal says, for the tenant's admin, why t's code may not run here. It is
// empty if it may.
func (h *Host) OwnRefusal(t *extension.Tenant) string { return "" }

// Inspect compiles code in a runner, and returns what it says of itself.
//
// The error is an *engine.Failure if the code is at fault, a *TakenError, or an
// *oautherr.Error if it could not be tried just now. Check OwnRefusal first.
func (h *Host) Inspect(ctx context.Context, t *extension.Tenant, name string, code Code) (*pluginv1.Description, error) {
	return nil, errors.ErrUnsupported
}

// TakenError refuses a name or a grant type that is another plugin's.
type TakenError struct{ Problem string }

func (e *TakenError) Error() string { return e.Problem }

// CheckClaims returns a *TakenError if d's name or a grant type is that of a bundled
// or installed plugin, or of another of t's own. What t's plugin of that name holds, it
// keeps. Inspect checks this too; check again where the code is stored.
func (h *Host) CheckClaims(t *extension.Tenant, d *pluginv1.Description) error { return nil }

// Trial is a call to try on a draft.
type Trial struct {
	// Function is grant, token, authenticate or renew. Empty picks the first that the code has.
	Function string
	// Settings is an object, laid over the stored settings of the tenant's plugin of that name.
	Settings json.RawMessage
	Client   extension.Client
	// GrantType defaults to the plugin's first, or to client_credentials for a hook.
	GrantType string
	Scope     []string
	// Params are a grant's parameters, or an authenticator's fields.
	Params map[string]string
	// Subject is for token and renew, and State for authenticate.
	Subject, State string
}

// Outcome is what came of a Trial.
type Outcome struct {
	Function    string
	Description *pluginv1.Description
	// Result is what the function returned, unless it failed.
	Result json.RawMessage
	// Log ends with the failure, if there was one. That includes code that does not compile.
	Log      []LogEntry
	Duration time.Duration
}

// Try calls a draft once, in a runner of its own. Nothing is issued, and its store is a
// scratch one; users, introspection and fetch are real.
//
// The error is a *tenants.FieldError, a *TakenError, or an *oautherr.Error if it could not
// be tried just now. Check OwnRefusal first.
func (h *Host) Try(ctx context.Context, t *extension.Tenant, name string, code Code, trial Trial) (*Outcome, error) {
	return nil, errors.ErrUnsupported
}

// PluginsOf lists, by name, t's own plugins and those that are offered to it.
func (h *Host) PluginsOf(t *extension.Tenant) []Status { return nil }
