package vault

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

const (
	upkeepInterval = time.Second
	retryInterval  = 5 * time.Second
	// idleInterval is how often a token that does not expire is looked at.
	idleInterval = time.Hour
)

// session keeps a Vault token alive and makes requests with it.
type session struct {
	cfg    Config
	client *client
	life   context.Context
	token  atomic.Value // string
	// adopted is when the token came, in real time.
	adopted atomic.Pointer[time.Time]

	// turn is a lock that a waiter can give up on. It guards the fields below.
	turn       chan struct{}
	recoveries *rate.Limiter
	role       AppRole // as it was last read
	guard      lockGuard
	failure    error         // of the last attempt to get or renew a token
	granted    time.Duration // the token's lifetime when we got it
	renewable  bool
	due        time.Time
}

type authReply struct {
	Auth struct {
		Token     string `json:"client_token"`
		Seconds   int64  `json:"lease_duration"`
		Renewable bool   `json:"renewable"`
	} `json:"auth"`
}

func newSession(life context.Context, cfg Config, c *client) *session {
	s := &session{
		cfg: cfg, client: c, life: life, turn: make(chan struct{}, 1), recoveries: rate.NewLimiter(1, 3),
		role: cfg.AppRole, guard: lockGuard{notebook: cfg.Logins, now: cfg.Now},
	}
	s.token.Store("")
	s.adopted.Store(&time.Time{})
	return s
}

// send gives a standby time to learn of a token that a login has just made.
func (s *session) send(ctx context.Context, token string, r request) error {
	early := func(err error) bool { return denied(err) && time.Since(*s.adopted.Load()) < s.cfg.Lag }
	return outwait(ctx, s.cfg.Lag, s.client.do(ctx, token, r), early, func() error { return s.client.do(ctx, token, r) })
}

func (s *session) current() string { return s.token.Load().(string) }

// do makes a request, and repeats it once if a refused token could be replaced.
// Vault does nothing before it answers 403, so the repeat is safe.
func (s *session) do(ctx context.Context, r request) error {
	token := s.current()
	var err error
	if token != "" {
		if err = s.send(ctx, token, r); !denied(err) {
			return err
		}
	}
	failure := s.replace(ctx, token)
	if fresh := s.current(); fresh != token {
		return s.send(ctx, fresh, r)
	}
	if failure != nil {
		return unavailableError{fmt.Errorf("%w: %w", errNoToken, failure)}
	}
	if err == nil {
		return unavailableError{errNoToken}
	}
	return err
}

var errNoToken = errors.New("no valid Vault token")

// replace tries to get a token other than refused, at a bounded rate.
func (s *session) replace(ctx context.Context, refused string) error {
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if s.current() != refused {
		return nil
	}
	if !s.recoveries.AllowN(s.cfg.Now(), 1) {
		return s.failure
	}
	// If the token is alive then its policy is at fault, and logging in again
	// would only pile up tokens.
	if refused != "" && s.cfg.logsIn() && s.client.do(ctx, refused, lookupSelf(nil)) == nil {
		return nil
	}
	due := s.due
	err := s.record(s.acquire(ctx))
	// Looking at the same token again must not put off its renewal.
	if s.current() == refused && due.Before(s.due) {
		s.due = due
	}
	return err
}

func lookupSelf(into any) request {
	return request{method: http.MethodGet, path: "auth/token/lookup-self", into: into}
}

// acquire logs in, or adopts the given token, and notes its lifetime.
func (s *session) acquire(ctx context.Context) error {
	if s.cfg.logsIn() {
		return s.logIn(ctx)
	}
	token, err := s.cfg.givenToken()
	if err != nil {
		return err
	}
	s.token.Store(token)
	s.renewable = false
	var reply struct {
		Data struct {
			Seconds   int64 `json:"ttl"`
			Renewable bool  `json:"renewable"`
		} `json:"data"`
	}
	if err := s.client.do(ctx, token, lookupSelf(&reply)); err != nil {
		return err
	}
	s.schedule(reply.Data.Seconds, reply.Data.Renewable)
	return nil
}

// logIn reads the credentials anew each time.
func (s *session) logIn(ctx context.Context) error {
	if s.role.RoleID == "" {
		jwt, err := readCredential(cmp.Or(s.cfg.Kubernetes.JWTPath, defaultJWTPath))
		if err != nil {
			return err
		}
		return s.present(ctx, "kubernetes", map[string]string{"role": s.cfg.Kubernetes.Role, "jwt": jwt})
	}
	s.role, _ = s.role.current() // it fails only where there is no earlier value
	if !outwaitFile(ctx, s.cfg.Lag, s.role.SecretIDFile) {
		return unavailableError{errors.New("vault: the secret id is too new for a standby to know")}
	}
	return s.guard.attempt(ctx, s.role, func() error {
		// Vault would count a refusal that a caller who has hung up never heard of.
		ctx, cancel := context.WithTimeout(s.life, s.cfg.Timeout)
		defer cancel()
		err := s.present(ctx, "approle", map[string]string{"role_id": s.role.RoleID, "secret_id": s.role.SecretID})
		switch {
		case denied(err):
			return fmt.Errorf("%w; the role is locked after refused logins, or AppRole is not enabled at that path", err)
		case judged(err):
			return fmt.Errorf("%w; the role id or secret id is wrong, has been used up or has expired, or is bound to other addresses", err)
		}
		return err
	})
}

func (s *session) present(ctx context.Context, method string, body map[string]string) error {
	var reply authReply
	path, secrets := "auth/"+cmp.Or(s.cfg.AuthMount, method)+"/login", []string{body["role_id"], body["secret_id"], body["jwt"]}
	if err := s.client.do(ctx, "", request{path: path, body: body, into: &reply, secrets: secrets}); err != nil {
		return err
	}
	if reply.Auth.Token == "" {
		return fmt.Errorf("vault: %s returned no token; the role must not require MFA", path)
	}
	s.adopted.Store(new(time.Now()))
	s.token.Store(reply.Auth.Token)
	s.granted = time.Duration(reply.Auth.Seconds) * time.Second
	s.schedule(reply.Auth.Seconds, reply.Auth.Renewable)
	return nil
}

func (s *session) schedule(seconds int64, renewable bool) {
	wait := idleInterval
	if seconds > 0 {
		wait = time.Duration(seconds) * time.Second / 2
	}
	s.due, s.renewable = s.cfg.Now().Add(wait), renewable
}

// record logs changes of state only, so that an outage does not flood the log.
func (s *session) record(err error) error {
	switch {
	case err != nil && s.failure == nil:
		s.cfg.Logger.Warn("cannot get or renew the Vault token; will keep trying", "error", err)
	case err == nil && s.failure != nil:
		s.cfg.Logger.Info("the Vault token is valid again")
	}
	if err != nil {
		s.due = s.cfg.Now().Add(retryInterval)
	}
	s.failure = err
	return err
}

// upkeep renews or replaces the token once half of its life has passed, and
// picks up a changed token file.
func (s *session) upkeep(ctx context.Context) error {
	s.turn <- struct{}{}
	defer func() { <-s.turn }()
	ctx, cancel := context.WithTimeout(ctx, max(s.cfg.Timeout, retryInterval))
	defer cancel()

	if s.cfg.TokenFile != "" {
		if token, err := s.cfg.givenToken(); err == nil && token != s.current() {
			return s.record(s.acquire(ctx))
		}
	}
	if s.cfg.Now().Before(s.due) {
		return nil
	}
	if !s.renewable {
		return s.record(s.acquire(ctx))
	}
	var reply authReply
	err := s.client.do(ctx, s.current(), request{path: "auth/token/renew-self", body: struct{}{}, into: &reply})
	// A short lease means that the token is close to its maximum lifetime.
	if s.cfg.logsIn() && (err != nil || time.Duration(reply.Auth.Seconds)*time.Second <= s.granted/2) {
		return s.record(s.logIn(ctx))
	}
	if err == nil {
		s.schedule(reply.Auth.Seconds, reply.Auth.Renewable)
	}
	return s.record(err)
}

func (s *session) run(ctx context.Context) {
	ticker := time.NewTicker(upkeepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			_ = s.upkeep(ctx) // record has logged it
		}
	}
}
