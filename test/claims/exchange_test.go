package claims

import (
	"fmt"
	"net/http"
	"testing"
)

func TestAnExchangeKeepsManyAudiences(t *testing.T) {
	const grantType = "urn:ietf:params:oauth:grant-type:token-exchange"
	shops(t)("more than a request may name", func(t *testing.T, s shop) {
		for i := range 17 {
			s.Create("/resources", object{"uri": fmt.Sprintf("https://%d.example", i), "scope": "read"})
		}
		api := s.NewClient(object{"grant_types": []string{grantType}})
		s.Call(http.MethodPut, "/plugins/tokenexchange", object{"enabled": true, "config": object{
			"rules": []object{{"clients": []string{api.ID}, "subject_clients": []string{s.ID}}},
		}}).Want(http.StatusOK)
		reply := api.Token(grantType, "subject_token", s.tokens("read till").String("access_token"), "subject_token_type", "urn:ietf:params:oauth:token-type:access_token")
		same(t, "audiences", len(s.access(reply).Strings("aud")), 17)
	})
}
