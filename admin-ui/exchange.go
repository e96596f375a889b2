package adminui

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// exchange is one request of the playground to a tenant's endpoint, and its reply.
type exchange struct {
	request string
	status  int
	reply   document
}

// callAs posts to one of the tenant's endpoints as a client. Stored secrets
// cannot be read, so it adds one for the call, and never shows it.
func (v *visit) callAs(c *adminclient.Client, path string, params url.Values) (x exchange, err error) {
	params = withoutEmpty(params)
	params.Set("client_id", c.ClientID)
	shown := maps.Clone(params)
	if usesSecret(c) {
		secret, createErr := read[adminclient.ClientSecret](v.api.CreateClientSecret(v.ctx, v.slug, c.ClientID,
			adminclient.ClientSecretCreate{ExpiresAt: new(v.cfg.Now().Add(time.Minute))}))
		if createErr != nil {
			return x, createErr
		}
		defer func() {
			ctx, cancel := context.WithTimeout(context.WithoutCancel(v.ctx), 10*time.Second)
			defer cancel()
			err = errors.Join(err, check(v.api.DeleteClientSecret(ctx, v.slug, c.ClientID, secret.ID)))
		}()
		params.Set("client_secret", valueOf(secret.ClientSecret))
		shown.Set("client_secret", "(hidden)")
	}
	req, err := http.NewRequestWithContext(v.ctx, http.MethodPost, v.tenant.Issuer+path, strings.NewReader(params.Encode()))
	if err != nil {
		return x, err
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	res, err := v.cfg.Issuers.RoundTrip(req)
	if err != nil {
		return x, err
	}
	defer res.Body.Close()
	x.request, x.status = "POST "+req.URL.String()+"\n\n"+parameterLines(shown), res.StatusCode
	err = json.NewDecoder(res.Body).Decode(&x.reply)
	return x, err
}

func parameterLines(params url.Values) string {
	var all []string
	for _, name := range slices.Sorted(maps.Keys(params)) {
		for _, value := range params[name] {
			all = append(all, name+"="+value)
		}
	}
	return strings.Join(all, "\n")
}

func (x exchange) card(title string) block {
	var refused block
	if x.status >= http.StatusBadRequest {
		refused = notice{"The tenant refused: " + x.reply.text("error") + ". " + capital(x.reply.text("error_description")), "bad"}
	}
	return card(title, "", refused, listing{"Request", x.request}, listing{fmt.Sprintf("Reply: %d %s", x.status, http.StatusText(x.status)), indented(x.reply)})
}

// tokens lays out what the reply's tokens hold. It is for reading, and trusts nothing.
func (x exchange) tokens() (cards []block) {
	for _, named := range [][2]string{{"access_token", "Access token"}, {"id_token", "ID token"}} {
		token := x.reply.text(named[0])
		if token == "" {
			continue
		}
		s := card(named[1], "Opaque: your API asks the introspection endpoint what it stands for.", listing{"Token", token})
		if parts := strings.Split(token, "."); len(parts) == 3 {
			s.Lead, s.Blocks = "", append(s.Blocks, listing{"Header", decoded(parts[0])}, listing{"Claims", decoded(parts[1])})
		}
		cards = append(cards, s)
	}
	return cards
}

func decoded(segment string) string {
	data, err := base64.RawURLEncoding.DecodeString(segment)
	if err != nil || !json.Valid(data) {
		return segment
	}
	return indented(json.RawMessage(data))
}
