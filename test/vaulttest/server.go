// Package vaulttest gives tests a Vault: an in-memory HTTP double of the parts
// that we use, or a real server named by the environment. Only tests import it,
// and it imports nothing of ours.
package vaulttest

import (
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience is a timeout that a busy test machine does not run into.
const Patience = time.Minute

// Target is a Vault with the transit engine mounted at transit.
type Target struct {
	Address string
	// Token has every right, and does not expire.
	Token string
}

// Env returns the variables that point a process at the target.
func (t Target) Env() []string { return []string{"VAULT_ADDR=" + t.Address, "VAULT_TOKEN=" + t.Token} }

// Server is the double. Its methods are safe for concurrent use.
type Server struct {
	Target
	// RoleID and SecretID log in at auth/approle; KubernetesRole and
	// KubernetesJWT at auth/kubernetes.
	RoleID, SecretID              string
	KubernetesRole, KubernetesJWT string

	mu        sync.Mutex
	sealed    bool
	down      bool
	delay     time.Duration
	namespace string
	denied    []call
	calls     map[call]int
	tokens    map[string]bool // whether the token has a lifetime
	renewal   time.Duration
	keys      map[string]*transitKey
	secretID  string
	refusals  int
	refusedAt time.Time
	now       func() time.Time
	standby
	// reworded replaces the text of every error, as a new version might.
	reworded bool
	oldStyle bool
}

type call struct{ capability, path string }

type object = map[string]any

type reply struct {
	status int
	body   object
}

func data(d object) reply { return reply{http.StatusOK, object{"data": d}} }

func failure(status int, message string) reply {
	return reply{status, object{"errors": []string{message}}}
}

// New starts a double on loopback and stops it when the test ends.
func New(t testing.TB) *Server {
	s := &Server{
		RoleID: newSecret(), SecretID: newSecret(), KubernetesRole: "grantkeep", KubernetesJWT: newSecret(),
		calls: map[call]int{}, keys: map[string]*transitKey{}, renewal: TokenTTL, now: time.Now,
	}
	s.secretID = s.SecretID
	s.Token = newSecret()
	s.tokens = map[string]bool{s.Token: false}
	server := httptest.NewServer(http.HandlerFunc(s.serve))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	s.Address = server.URL
	return s
}

func (s *Server) locked(f func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f()
}

// SetRoleID gives the AppRole another id.
func (s *Server) SetRoleID(id string) { s.locked(func() { s.RoleID = id }) }

// SetSealed makes every request get a 503, or ends that.
func (s *Server) SetSealed(sealed bool) { s.locked(func() { s.sealed = sealed }) }

// SetDown makes the server drop connections without a reply, or ends that.
func (s *Server) SetDown(down bool) { s.locked(func() { s.down = down }) }

// SetDelay holds each later request for d, or until its client gives up.
func (s *Server) SetDelay(d time.Duration) { s.locked(func() { s.delay = d }) }

// SetNamespace moves everything into a namespace.
func (s *Server) SetNamespace(name string) { s.locked(func() { s.namespace = name }) }

// Reword gives every error another text.
func (s *Server) Reword() { s.locked(func() { s.reworded = true }) }

// SetOldStyle makes the server describe no key that it creates, and ignore associated data.
func (s *Server) SetOldStyle() { s.locked(func() { s.oldStyle = true }) }

// Deny refuses a capability (read, list, update or delete) on paths with a prefix.
func (s *Server) Deny(capability, prefix string) {
	s.locked(func() { s.denied = append(s.denied, call{capability, prefix}) })
}

// AllowAll undoes every Deny.
func (s *Server) AllowAll() { s.locked(func() { s.denied = nil }) }

// Calls counts the requests so far whose path has a prefix, such as "transit/sign/".
func (s *Server) Calls(prefix string) (n int) {
	s.locked(func() {
		for c, count := range s.calls {
			if strings.HasPrefix(c.path, prefix) {
				n += count
			}
		}
	})
	return n
}

// KeyNames lists the transit keys in order.
func (s *Server) KeyNames() (names []string) {
	s.locked(func() { names = slices.Sorted(maps.Keys(s.keys)) })
	return names
}

var capabilities = map[string]string{http.MethodGet: "read", http.MethodDelete: "delete"}

func (s *Server) serve(w http.ResponseWriter, r *http.Request) {
	c := call{cmp.Or(capabilities[r.Method], "update"), strings.TrimPrefix(r.URL.Path, "/v1/")}
	if r.URL.Query().Has("list") {
		c.capability = "list"
	}
	body, err := io.ReadAll(io.LimitReader(r.Body, 32<<20))
	var delay time.Duration
	var down bool
	s.locked(func() {
		s.calls[c]++
		delay, down = s.delay, s.down
	})
	if down || err != nil {
		panic(http.ErrAbortHandler)
	}
	select {
	case <-time.After(delay):
	case <-r.Context().Done():
		return
	}
	var answer reply
	s.locked(func() {
		answer = s.route(c, r.Header, body)
		if causes, _ := answer.body["errors"].([]string); s.reworded && len(causes) > 0 {
			causes[0] = "no"
		}
	})
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(answer.status)
	if answer.body != nil {
		_ = json.NewEncoder(w).Encode(answer.body) // fails only if the client has left
	}
}

func (s *Server) route(c call, header http.Header, body []byte) reply {
	var p params
	token := header.Get("X-Vault-Token")
	_, known := s.tokens[token]
	isDenied := func(d call) bool { return d.capability == c.capability && strings.HasPrefix(c.path, d.path) }
	switch {
	case s.sealed:
		return failure(http.StatusServiceUnavailable, "Vault is sealed")
	case s.behind > 0:
		s.behind--
		return failure(http.StatusPreconditionFailed, "required index state not present")
	case len(body) > 0 && json.Unmarshal(body, &p) != nil:
		return failure(http.StatusBadRequest, "failed to parse JSON input")
	case 2*len(p.Batch) > maxJSONStrings:
		return failure(http.StatusBadRequest, "too many JSON strings in the request")
	case strings.Trim(header.Get("X-Vault-Namespace"), "/") != s.namespace:
		return failure(http.StatusNotFound, "namespace not found")
	case c.path == "auth/approle/login", c.path == "auth/kubernetes/login":
		return s.login(c.path, p)
	case !known, s.unheardOf(token), slices.ContainsFunc(s.denied, isDenied):
		return failure(http.StatusForbidden, "permission denied")
	case c.path == "auth/token/lookup-self":
		return s.lookupSelf(token)
	case c.path == "auth/token/renew-self":
		return s.renewSelf(token)
	}
	if rest, ok := strings.CutPrefix(c.path, "transit/"); ok {
		return s.transit(c.capability, rest, p)
	}
	return failure(http.StatusNotFound, "no handler for route \""+c.path+"\". route entry not found.")
}

// maxJSONStrings is OpenBao's limit on a request. A batch item has two.
const maxJSONStrings = 1000

// params has the fields of every request that the double knows.
type params struct {
	RoleID   string `json:"role_id"`
	SecretID string `json:"secret_id"`
	Role     string `json:"role"`
	JWT      string `json:"jwt"`

	Type            string `json:"type"`
	Exportable      bool   `json:"exportable"`
	DeletionAllowed bool   `json:"deletion_allowed"`
	MinDecryption   int    `json:"min_decryption_version"`

	signInput
	Batch      []signInput `json:"batch_input"`
	Version    int         `json:"key_version"`
	Marshaling string      `json:"marshaling_algorithm"`
	Padding    string      `json:"signature_algorithm"`
	SaltLength string      `json:"salt_length"`

	Plaintext      []byte `json:"plaintext"`
	Ciphertext     string `json:"ciphertext"`
	AssociatedData []byte `json:"associated_data"`
}

type signInput struct {
	Input string `json:"input"`
}
