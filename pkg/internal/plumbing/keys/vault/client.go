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

	"github.com/hashicorp/vault/api"
)

const (
	maxConnections = 256
	maxReplyBytes  = 8 << 20
)

// client makes single requests, each bounded by its context alone.
type client struct {
	api         *api.Client
	connections *connections
}

type request struct {
	method string // default POST
	path   string
	body   any
	// into receives the whole JSON reply, if it is not nil.
	into any
	// secrets are removed from error messages, where Vault may quote them.
	secrets []string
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
	return &client{api: c, connections: pool}, nil
}

func (c *client) do(ctx context.Context, token string, r request) error {
	resp, err := c.send(ctx, token, r)
	if resp != nil {
		defer resp.Body.Close()
	}
	if refusal, ok := errors.AsType[*api.ResponseError](err); ok {
		return &replyError{path: r.path, status: refusal.StatusCode, message: describe(refusal, append(r.secrets, token))}
	}
	if err != nil {
		return unavailableError{fmt.Errorf("vault: %w", err)}
	}
	if resp.StatusCode >= http.StatusMultipleChoices {
		return &replyError{path: r.path, status: resp.StatusCode, message: "redirected too often"}
	}
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxReplyBytes))
	if err != nil {
		return unavailableError{fmt.Errorf("vault: %s: %w", r.path, err)}
	}
	if r.into != nil && json.Unmarshal(body, r.into) != nil {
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
