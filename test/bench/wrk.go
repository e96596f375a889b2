package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

//go:embed wrk.lua
var script []byte

// request is one form, or JSON object, to post.
type request struct {
	path, authorization, from, body string
	// mark is that of its issuer, for traffic with tokens.
	mark string
}

func post(c *kit.Client, path string, form ...string) request {
	return request{
		path: strings.TrimPrefix(c.Base, c.URL) + path, authorization: kit.Basic(c.ID, c.Secret),
		from: "127.0.0.1", body: kit.Form(form...).Encode(),
	}
}

// traffic is what wrk sends, over and over.
type traffic struct {
	url      string
	requests []request
	// every is a Lua pattern that each reply must match.
	every string
	// sample checks one reply in a thousand, if set.
	sample func(body string)
	// tokens, if set, decide what is sent: each goes once, in turn, at the end of
	// its issuer's request. The round ends early if they run out.
	tokens *queue
	// harvest, if set, is replaced by the access tokens of the replies.
	harvest *queue
}

// queue is tokens that wait to be sent. Each is a line: its issuer's mark, a space, and the token.
type queue []string

// mark tells issuers apart by the header of an access token, which names the key.
// So the script finds the request that a reply's refresh token belongs to.
func mark(accessToken string) string {
	header, _, _ := strings.Cut(accessToken, ".")
	return header
}

const (
	hasToken = `"access_token":"ey`
	isActive = `"active":true`
)

// wrk returns a round of the traffic. It fails on any wrong reply or lost connection.
func (r *run) wrk(t traffic) round {
	r.mustBeLoopback(t.url)
	dir, program := r.TempDir(), kit.Program(r, "wrk")
	var lines strings.Builder
	for _, q := range t.requests {
		fmt.Fprintf(&lines, "%s\t%s\t%s\t%s\t%s\n", q.mark, q.path, q.authorization, q.from, q.body)
	}
	write := func(name, text string) { r.check(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)) }
	write("wrk.lua", string(script))
	write("requests", lines.String())
	return func(d time.Duration) result {
		if t.tokens != nil {
			if len(*t.tokens) < 2*connections {
				r.Fatalf("%s: only %d tokens are left", t.requests[0].path, len(*t.tokens))
			}
			write("tokens", strings.Join(*t.tokens, "\n"))
		}
		cmd := exec.CommandContext(r.ctx, program, "--threads", "1", "--connections", strconv.Itoa(connections),
			"--duration", strconv.Itoa(int(d.Seconds())), "--timeout", "15s", "--script", "wrk.lua", t.url, "--", t.every, strconv.FormatBool(t.harvest != nil))
		cmd.Dir = dir
		output, err := cmd.CombinedOutput()
		if err != nil {
			r.Fatalf("wrk: %v: %s", err, output)
		}
		return r.readRound(t, dir, string(output))
	}
}

var summary = regexp.MustCompile(`summary (\d+) (\d+) (\d+) (\d+) (\d+) (\d+)`)

func (r *run) readRound(t traffic, dir, output string) result {
	fields := summary.FindStringSubmatch(output)
	if fields == nil {
		r.Fatalf("wrk printed: %s", output)
	}
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(dir, name))
		r.check(err)
		return strings.TrimSpace(string(text))
	}
	micros := func(i int) time.Duration { return time.Duration(r.number(fields[i])) * time.Microsecond }
	requests, lost, wrong := r.number(fields[1]), r.number(fields[5]), r.number(fields[6])
	if requests == 0 || lost > 0 || wrong > 0 {
		r.Fatalf("%s: of %d requests %d were lost and %d got a wrong reply: %s", t.requests[0].path, requests, lost, wrong, read("wrong"))
	}
	if t.sample != nil {
		for body := range strings.Lines(read("samples")) {
			t.sample(body)
		}
	}
	if t.tokens != nil {
		*t.tokens = strings.FieldsFunc(read("tokens"), isNewline)
	}
	if t.harvest != nil {
		*t.harvest = strings.FieldsFunc(read("harvest"), isNewline)
	}
	return result{requests: requests, rate: float64(requests) / micros(2).Seconds(), p50: micros(3), p99: micros(4)}
}

func isNewline(c rune) bool { return c == '\n' }

func (r *run) mustBeLoopback(address string) {
	u, err := url.Parse(address)
	r.check(err)
	if ip, _ := netip.ParseAddr(u.Hostname()); !ip.IsLoopback() && u.Hostname() != "localhost" {
		r.Fatalf("%s is not on loopback", u.Host)
	}
}

// signedWith returns a check that a reply's access token has not expired, and
// that its issuer publishes the key that signed it.
func (r *run) signedWith(algorithm jose.SignatureAlgorithm, jwksPath string) func(string) {
	return func(body string) {
		var reply kit.JSON
		r.check(json.Unmarshal([]byte(body), &reply))
		r.verify(reply.String("access_token"), algorithm, jwksPath)
	}
}

func (r *run) verify(raw string, algorithm jose.SignatureAlgorithm, jwksPath string) {
	token, err := jwt.ParseSigned(raw, []jose.SignatureAlgorithm{algorithm})
	r.check(err)
	var claims jwt.Claims
	r.check(token.UnsafeClaimsWithoutVerification(&claims))
	r.mustBeLoopback(claims.Issuer)
	var keys jose.JSONWebKeySet
	r.check(json.Unmarshal([]byte(kit.Get(r, claims.Issuer+jwksPath).Want(http.StatusOK).Body), &keys))
	r.check(token.Claims(keys, &claims))
	r.check(claims.Validate(jwt.Expected{}))
}
