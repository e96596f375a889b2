package vault

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/keys"
	"github.com/grantkeep/grantkeep/test/vaulttest"
)

// front stands before a double. It is not started.
type front struct {
	*httptest.Server
	vault *vaulttest.Server
	// instead, if set, answers the requests for signatures.
	instead atomic.Pointer[http.HandlerFunc]
	forward http.Handler

	mu      sync.Mutex
	signers map[string]int // requests for signatures, by connection
}

func newFront(t *testing.T) *front {
	f := &front{vault: vaulttest.New(t), signers: map[string]int{}}
	target, err := url.Parse(f.vault.Address)
	ok(t, err)
	proxy, quiet := httputil.NewSingleHostReverseProxy(target), log.New(io.Discard, "", 0)
	f.forward, proxy.ErrorLog = proxy, quiet
	f.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/sign/") {
			f.mu.Lock()
			f.signers[r.RemoteAddr]++
			f.mu.Unlock()
			if instead := f.instead.Load(); instead != nil {
				(*instead)(w, r)
				return
			}
		}
		f.forward.ServeHTTP(w, r)
	}))
	f.Config.ErrorLog = quiet
	t.Cleanup(f.Close)
	return f
}

// once answers the next request for a signature.
func (f *front) once(handler http.HandlerFunc) {
	first := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.instead.Store(nil)
		handler(w, r)
	})
	f.instead.Store(&first)
}

func (f *front) seen() (connections, requests int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, n := range f.signers {
		requests += n
	}
	return len(f.signers), requests
}

func (f *front) config() Config { return Config{Address: f.URL, Token: f.vault.Token} }

// signer returns a key, and a check that it signs that very message.
func (f *fixture) signer() (keys.Key, func(message string)) {
	k := f.newKey()
	_, public, err := f.Create(f.t.Context(), k)
	ok(f.t, err)
	return k, func(message string) {
		f.t.Helper()
		if signature, err := f.Sign(f.t.Context(), k, []byte(message)); err != nil || !ed25519.Verify(public.(ed25519.PublicKey), []byte(message), signature) {
			f.t.Errorf("%s has no signature of its own: %v", message, err)
		}
	}
}

func (f *fixture) idle() int {
	pool := f.session.client.connections
	pool.mu.Lock()
	defer pool.mu.Unlock()
	return len(pool.idle)
}

func TestSignaturesShareAConnectionUntilItIsIdleOrClosed(t *testing.T) {
	server := newFront(t)
	server.Start()
	f := start(t, server.config())
	_, signs := f.signer()
	for i, end := range []func(){server.CloseClientConnections, func() { f.session.client.connections.closeIdle(time.Now()) }, func() { ok(t, f.Close()) }} {
		signs("one")
		f.session.client.connections.closeIdle(time.Now().Add(-time.Hour))
		signs("two")
		if connections, _ := server.seen(); connections != i+1 || f.idle() != 1 {
			t.Errorf("%d connections were used, want %d; %d are kept", connections, i+1, f.idle())
		}
		end()
	}
	if f.idle() > 0 {
		t.Error("Close left a connection")
	}
}

func TestWhateverAReplyIsLikeTheNextRequestGetsItsOwn(t *testing.T) {
	server := newFront(t)
	server.Start()
	f := start(t, server.config())
	k, signs := f.signer()
	raw := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			conn, _, _ := http.NewResponseController(w).Hijack()
			defer conn.Close()
			_, _ = io.WriteString(conn, text)
		}
	}
	const refusal = "HTTP/1.1 503 No\r\nContent-Length: 0\r\n\r\n"
	for name, c := range map[string]struct {
		reply http.HandlerFunc
		signs bool
	}{
		"chunked": {func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Transfer-Encoding", "chunked")
			server.forward.ServeHTTP(w, r)
		}, true},
		"with a hint first": {func(w http.ResponseWriter, r *http.Request) {
			w.WriteHeader(http.StatusEarlyHints)
			server.forward.ServeHTTP(w, r)
		}, true},
		"the last on its connection": {func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Connection", "close")
			server.forward.ServeHTTP(w, r)
		}, true},
		"none":         {raw(""), true},
		"a farewell":   {raw("HTTP/1.1 408 Idle\r\nConnection: close\r\n\r\n"), true},
		"two":          {raw(refusal + refusal), false},
		"cut short":    {raw("HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\n{}"), false},
		"not HTTP":     {raw("hello\r\n\r\n"), false},
		"without end":  {raw("HTTP/1.1 200 OK\r\nX: " + strings.Repeat("x", maxReplyBytes)), false},
		"not of Vault": {raw("HTTP/1.1 200 OK\r\n\r\n<html>"), false},
	} {
		signs("before " + name)
		if server.once(c.reply); c.signs {
			signs(name)
		} else if err := f.sign(k); !keys.Temporary(err) {
			t.Errorf("%s: got %v, want a temporary error", name, err)
		}
		signs("after " + name)
	}
}

func TestALateReplyReachesNobodyElse(t *testing.T) {
	server := newFront(t)
	server.Start()
	f := start(t, server.config())
	k, signs := f.signer()
	signs("before")
	late := make(chan struct{})
	server.once(func(w http.ResponseWriter, r *http.Request) {
		<-late
		server.forward.ServeHTTP(w, r)
	})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	_, err := f.Sign(ctx, k, []byte("late"))
	wantTemporary(t, err)
	close(late)
	signs("after")
}

func TestCloseEndsAWaitForASignature(t *testing.T) {
	server := newFront(t)
	server.Start()
	cfg := server.config()
	cfg.Timeout = time.Hour
	f := start(t, cfg)
	k := f.newKey()
	server.once(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		go f.Close()
		<-r.Context().Done()
	})
	wantTemporary(t, f.sign(k))
}

func TestRequestsForOneKeyStillShareCalls(t *testing.T) {
	const n = 100
	server := newFront(t)
	server.Start()
	f := start(t, server.config())
	_, signs := f.signer()
	waiting := func() (n int) {
		f.callers.mu.Lock()
		defer f.callers.mu.Unlock()
		for _, callers := range f.callers.of {
			n += callers
		}
		return n
	}
	release := make(chan struct{})
	hold := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		<-release
		server.forward.ServeHTTP(w, r)
	})
	server.instead.Store(&hold)
	var wg sync.WaitGroup
	for i := range n {
		wg.Go(func() { signs(fmt.Sprint(i)) })
	}
	for waiting() < n {
		time.Sleep(time.Millisecond)
	}
	close(release)
	wg.Wait()
	if _, requests := server.seen(); requests > n/4 || len(f.callers.of) > 0 {
		t.Errorf("%d signatures took %d calls, and %d keys are still counted", n, requests, len(f.callers.of))
	}
}

func TestASignatureFollowsOneRedirectFromAStandby(t *testing.T) {
	for name, secure := range map[string]bool{"plain": false, "TLS": true} {
		t.Run(name, func(t *testing.T) {
			standby := newFront(t)
			standby.vault.SetNamespace("team")
			if secure {
				standby.StartTLS()
				trust(t, standby)
			} else {
				standby.Start()
			}
			cfg := standby.config()
			cfg.Namespace = "team"
			f := start(t, cfg)
			k, signs := f.signer()
			to := func(address string) {
				redirect := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					http.Redirect(w, r, address+r.URL.Path, http.StatusTemporaryRedirect)
				})
				standby.instead.Store(&redirect)
			}
			if to(standby.vault.Address); secure {
				wantError(t, f.sign(k), "protocol downgrade")
			} else {
				signs("redirected")
			}
			to(standby.URL)
			wantError(t, f.sign(k), "redirected too often")
		})
	}
}

func TestEveryOperationKeepsItsBodyThroughARedirect(t *testing.T) {
	active := vaulttest.New(t)
	standby := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, active.Address+r.URL.Path, http.StatusTemporaryRedirect)
	}))
	defer standby.Close()
	cfg := withAppRole(active)
	cfg.Address = standby.URL
	ok(t, start(t, cfg).Diagnose(t.Context()))
}

func trust(t *testing.T, server *front) (file string) {
	file = writeFile(t, filepath.Join(t.TempDir(), "ca.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	t.Setenv("VAULT_CACERT", file)
	return file
}

func TestSignaturesUseTheStandardTLSSettings(t *testing.T) {
	server := newFront(t)
	server.EnableHTTP2, server.TLS = true, &tls.Config{ClientAuth: tls.RequireAnyClientCert, NextProtos: []string{"h2", "http/1.1"}}
	server.StartTLS()
	der, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	ok(t, err)
	t.Setenv("VAULT_CLIENT_CERT", trust(t, server))
	t.Setenv("VAULT_CLIENT_KEY", writeFile(t, filepath.Join(t.TempDir(), "key.pem"), string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}))))
	f := start(t, server.config())
	_, signs := f.signer()
	if signs("m"); f.idle() != 1 {
		t.Errorf("%d connections are kept", f.idle())
	}

	// New would refuse these at the login, before any signature.
	for name, value := range map[string]string{"VAULT_CACERT": "", "VAULT_TLS_SERVER_NAME": "another.test"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, value)
			c, err := newClient(f.cfg)
			ok(t, err)
			wantError(t, c.do(t.Context(), server.vault.Token, f.probe()), "failed to verify certificate")
		})
	}
}

func TestSignaturesGoThroughASocketOrAProxy(t *testing.T) {
	t.Run("socket", func(t *testing.T) {
		dir, err := os.MkdirTemp("", "v") // a socket's path must be short
		ok(t, err)
		defer os.RemoveAll(dir)
		server, socket := newFront(t), filepath.Join(dir, "s")
		ok(t, server.Listener.Close())
		server.Listener, err = new(net.ListenConfig).Listen(t.Context(), "unix", socket)
		ok(t, err)
		server.Start()
		f := start(t, Config{Address: "unix://" + socket, Token: server.vault.Token})
		_, signs := f.signer()
		if signs("m"); f.idle() != 1 {
			t.Errorf("%d connections are kept", f.idle())
		}
	})
	t.Run("proxy", func(t *testing.T) {
		proxy := newFront(t)
		proxy.Start()
		t.Setenv("VAULT_PROXY_ADDR", proxy.URL)
		_, signs := start(t, withToken(proxy.vault.Target)).signer()
		signs("m")
		if _, requests := proxy.seen(); requests != 1 {
			t.Errorf("the proxy saw %d requests for signatures", requests)
		}
	})
}
