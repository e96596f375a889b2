package vault

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/hashicorp/vault/api"
)

const (
	maxConnections = 256
	maxReplyBytes  = 8 << 20
	// maxListBytes has room for the names of a million keys.
	maxListBytes = 80 << 20
	methodList   = "LIST"
)

// client makes single requests, each bounded by its context alone.
type client struct {
	api         *api.Client
	connections *connections
	lag         time.Duration
}

type request struct {
	method string // default POST
	path   string
	body   any
	// into receives the whole JSON reply, if it is not nil.
	into any
	// secrets are removed from error messages, where Vault may quote them.
	secrets []string
	// early, if set, tells the failures that may come from a standby that lags.
	early func(error) bool
}

func newClient(cfg Config) (*client, error) {
	u, err := url.Parse(cfg.Address)
	web := err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Host != "" && u.User == nil
	if !web && (err != nil || u.Scheme != "unix") {
		return nil, errors.New("vault: the address must look like https://host:8200 or unix:///path, with no user or password")
	}
	conf := api.DefaultConfig()
	if conf.Error != nil {
		return nil, fmt.Errorf("vault: check the VAULT_ variables: %w", conf.Error)
	}
	transport, ok := conf.HttpClient.Transport.(*http.Transport)
	if !ok {
		return nil, fmt.Errorf("vault: unexpected transport %T", conf.HttpClient.Transport)
	}
	transport.MaxIdleConns = maxConnections
	transport.MaxIdleConnsPerHost = maxConnections
	transport.MaxConnsPerHost = maxConnections
	conf.Address, conf.AgentAddress = cfg.Address, ""
	// The library's retries wait a second or more. Its timeout would cancel a raw
	// reply before the body is read.
	conf.MaxRetries, conf.Timeout = 0, 0

	c, err := api.NewClient(conf)
	if err != nil {
		return nil, fmt.Errorf("vault: %w", err)
	}
	c.ClearToken()
	c.SetWrappingLookupFunc(func(string, string) string { return "" }) // ignore VAULT_WRAP_TTL
	if cfg.Namespace != "" {
		c.SetNamespace(cfg.Namespace)
	}
	// The library has made a socket's address into one of HTTP.
	address, err := url.Parse(c.Address())
	if err != nil {
		return nil, fmt.Errorf("vault: %w", err)
	}
	signing := path.Join("/", address.Path, "v1", cfg.Mount, "sign") + "/"
	pool := &connections{transport: transport, address: address, signing: signing, slots: make(chan struct{}, maxConnections)}
	conf.HttpClient.Transport = pool
	if cfg.WrapTransport != nil {
		conf.HttpClient.Transport = cfg.WrapTransport(pool)
	}
	return &client{api: c, connections: pool, lag: cfg.Lag}, nil
}

func (c *client) do(ctx context.Context, token string, r request) error {
	early := func(err error) bool { return notYet(err) || r.early != nil && r.early(err) }
	err := outwait(ctx, c.lag, c.once(ctx, token, r), early, func() error { return c.once(ctx, token, r) })
	if err != nil && notYet(err) {
		return fmt.Errorf("%w: %w", ErrLagging, err)
	}
	return err
}

func (c *client) once(ctx context.Context, token string, r request) error {
	resp, err := c.send(ctx, token, r)
	if resp != nil {
		defer resp.Body.Close()
	}
	if refusal, ok := errors.AsType[*api.ResponseError](err); ok {
		causes := len(refusal.Errors)
		if refusal.RawError || refusal.Errors == nil {
			causes = -1
		}
		return &replyError{path: r.path, status: refusal.StatusCode, message: describe(refusal, append(r.secrets, token)), causes: causes}
	}
	if err != nil {
		return unavailableError{fmt.Errorf("vault: %w", err)}
	}
	if resp.StatusCode >= http.StatusMultipleChoices {
		return &replyError{path: r.path, status: resp.StatusCode, message: "redirected too often"}
	}
	limit := int64(maxReplyBytes)
	if r.method == methodList {
		limit = maxListBytes
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, limit))
	if err != nil {
		return unavailableError{fmt.Errorf("vault: %s: %w", r.path, err)}
	}
	if r.into != nil && resp.StatusCode != http.StatusNoContent && json.Unmarshal(body, r.into) != nil {
		return unavailableError{fmt.Errorf("vault: %s: the reply is not the expected JSON", r.path)}
	}
	return nil
}

func (c *client) send(ctx context.Context, token string, r request) (*api.Response, error) {
	// After a standby's redirect the library makes the body again, from Obj.
	logical := c.api.WithRequestCallbacks(func(req *api.Request) { req.ClientToken, req.Obj = token, r.body }).Logical()
	switch r.method {
	case http.MethodGet:
		return logical.ReadRawWithContext(ctx, r.path)
	case methodList:
		return logical.ReadRawWithDataWithContext(ctx, r.path, url.Values{"list": {"true"}})
	case http.MethodDelete:
		return logical.DeleteRawWithContext(ctx, r.path)
	default:
		body, err := json.Marshal(r.body)
		if err != nil {
			return nil, err
		}
		return logical.WriteRawWithContext(ctx, r.path, body)
	}
}

func describe(refusal *api.ResponseError, secrets []string) string {
	// A body that is not Vault's comes from a proxy, which may echo the request.
	if refusal.RawError || len(refusal.Errors) == 0 {
		return http.StatusText(refusal.StatusCode)
	}
	message := strings.Join(refusal.Errors, "; ")
	for _, secret := range secrets {
		if secret != "" {
			message = strings.ReplaceAll(message, secret, "[redacted]")
		}
	}
	return strings.Join(strings.Fields(message), " ")
}
