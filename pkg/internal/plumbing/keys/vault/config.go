package vault

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"strings"
	"time"

	"github.com/hashicorp/vault/api"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Config says where Vault is and how to log in. Set at most one of Token,
// TokenFile, AppRole and Kubernetes; with none, VAULT_TOKEN is used. TLS is set
// by VAULT_CACERT and the other standard variables.
type Config struct {
	Address   string // default VAULT_ADDR
	Namespace string // default VAULT_NAMESPACE
	Mount     string // of the transit engine; default transit

	Token string
	// TokenFile holds a token that something else, such as Vault Agent, replaces.
	TokenFile  string
	AppRole    AppRole
	Kubernetes Kubernetes
	AuthMount  string // default approle or kubernetes

	// WrapsKeys says that Vault will be asked to wrap keys and not to sign, and
	// so what Check and Diagnose try.
	WrapsKeys bool

	// Timeout bounds each operation but the making of a key. Default 2 s.
	Timeout time.Duration
	// Lag is how long a standby is given to learn of a new key or token. Default 1 s.
	Lag time.Duration
	// Logins is where refused AppRole logins are counted. Default: this process's memory.
	Logins Notebook
	Logger *slog.Logger
	// WrapTransport, if set, wraps the HTTP transport, for tracing.
	WrapTransport func(http.RoundTripper) http.RoundTripper
	Now           func() time.Time
}

// AppRole is a login to the AppRole method.
type AppRole struct {
	RoleID   string
	SecretID string // empty for a role with bind_secret_id=false
	// Each file is read at each login. Where that fails, the value above is used.
	RoleIDFile, SecretIDFile string
}

// Kubernetes is a login with the pod's service account.
type Kubernetes struct {
	Role    string
	JWTPath string // read at each login; default is where Kubernetes mounts it
}

const defaultJWTPath = "/var/run/secrets/kubernetes.io/serviceaccount/token"

var mountPattern = regexp.MustCompile(`^\w[\w.-]*(/\w[\w.-]*)*$`)

// resolve fills in the defaults and checks the result.
func (c Config) resolve() (Config, error) {
	c.Address = cmp.Or(c.Address, os.Getenv(api.EnvVaultAgentAddr), os.Getenv(api.EnvVaultAddress))
	c.Mount = cmp.Or(strings.Trim(c.Mount, "/"), "transit")
	c.AuthMount = strings.Trim(c.AuthMount, "/")
	c.Timeout = cmp.Or(c.Timeout, 2*time.Second)
	c.Lag = cmp.Or(c.Lag, defaultLag)
	if c.Logins == nil {
		c.Logins = &memoryNotebook{notes: map[string][]byte{}}
	}
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Now == nil {
		c.Now = time.Now
	}

	var err error
	if c.AppRole, err = c.AppRole.current(); err != nil {
		return c, err
	}
	methods := 0
	for _, set := range []bool{c.Token != "", c.TokenFile != "", c.AppRole != AppRole{}, c.Kubernetes != Kubernetes{}} {
		if set {
			methods++
		}
	}
	if methods == 0 {
		c.Token = os.Getenv(api.EnvVaultToken)
	}
	c.Token = strings.TrimSpace(c.Token)

	switch {
	case c.Address == "":
		return c, errors.New("vault: no address; set VAULT_ADDR")
	case methods > 1:
		return c, errors.New("vault: choose only one of token, token file, AppRole and Kubernetes")
	case methods == 0 && c.Token == "":
		return c, errors.New("vault: no credentials; set VAULT_TOKEN, a token file, an AppRole or a Kubernetes role")
	case c.AppRole.SecretID != "" && c.AppRole.RoleID == "":
		return c, errors.New("vault: AppRole login needs a role id")
	case c.Kubernetes.JWTPath != "" && c.Kubernetes.Role == "":
		return c, errors.New("vault: Kubernetes login needs a role")
	case !mountPattern.MatchString(c.Mount):
		return c, fmt.Errorf("vault: %q is not a mount path", c.Mount)
	case c.AuthMount != "" && !mountPattern.MatchString(c.AuthMount):
		return c, fmt.Errorf("vault: %q is not a mount path", c.AuthMount)
	case c.Timeout < 0:
		return c, errors.New("vault: the timeout is negative")
	}
	return c, nil
}

// logsIn reports whether we obtain tokens ourselves rather than being given one.
func (c Config) logsIn() bool { return c.AppRole.RoleID != "" || c.Kubernetes.Role != "" }

// current returns the role as its files have it now.
func (a AppRole) current() (AppRole, error) {
	read := func(value *string, path string) error {
		// A pipe has been read to its end, and to open it again could block.
		if path == "" || *value != "" && !isRegular(path) {
			return nil
		}
		text, err := readCredential(path)
		if *value = cmp.Or(text, *value); *value == "" {
			return err
		}
		return nil
	}
	err := errors.Join(read(&a.RoleID, a.RoleIDFile), read(&a.SecretID, a.SecretIDFile))
	return a, err
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// givenToken returns the configured token, or the one now in the token file.
func (c Config) givenToken() (string, error) {
	if c.TokenFile == "" {
		return c.Token, nil
	}
	return readCredential(c.TokenFile)
}

func readCredential(path string) (string, error) {
	raw, err := os.ReadFile(path)
	if err == nil {
		raw, _, err = transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), raw) // as Windows writes text
	}
	if err != nil {
		return "", fmt.Errorf("vault: reading credentials: %w", err)
	}
	credential := strings.TrimSpace(string(raw))
	if credential == "" {
		return "", fmt.Errorf("vault: %s is empty", path)
	}
	return credential, nil
}
