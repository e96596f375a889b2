package clients

import (
	"encoding/base64"
	"net/url"
	"slices"
	"testing"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauthreq"
)

func FuzzBasicCredentialsAreReadAsSent(f *testing.F) {
	for _, seed := range [][2]string{{"id", "secret"}, {"a:b", "c:d"}, {"a b", "100%"}, {"é", "a+b"}, {"Basic ====", "\x00"}} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, id, secret string) {
		if c, present, _ := readBasic(&oauthreq.Request{Authorization: []string{id}}); !present && len(c.ids)+len(c.secrets) > 0 {
			t.Errorf("the header %q gave credentials", id)
		}
		if id == "" || secret == "" {
			return
		}
		c, _, err := readBasic(&oauthreq.Request{Authorization: []string{"Basic " + base64.StdEncoding.EncodeToString([]byte(url.QueryEscape(id)+":"+url.QueryEscape(secret)))}})
		if err != nil || !slices.Contains(c.ids, id) || !slices.Contains(c.secrets, secret) {
			t.Errorf("got %q, %q, %v", c.ids, c.secrets, err)
		}
	})
}
