package sdk

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"strconv"
	"time"
)

// Each function here reads the members of its own request, and leaves the others
// to the next more general. Unknown ones are a later server's, and are skipped.

func (s *scanner) callMember(name string, call *Call) {
	switch name {
	case "tenant":
		s.members(func(name string) {
			switch name {
			case "id":
				call.Tenant.ID = s.string()
			case "slug":
				call.Tenant.Slug = s.string()
			case "issuer":
				call.Tenant.Issuer = s.string()
			default:
				s.raw()
			}
		})
	case "settings":
		call.Settings = Settings(s.raw())
	default:
		s.raw()
	}
}

func (s *scanner) client() (c Client) {
	s.members(func(name string) {
		switch name {
		case "id":
			c.ID = s.string()
		case "name":
			c.Name = s.string()
		case "public":
			c.Public = s.bool()
		case "scope":
			c.Scope = s.strings()
		default:
			s.raw()
		}
	})
	return c
}

func (s *scanner) details() json.RawMessage {
	if raw := s.raw(); raw != "[]" {
		return json.RawMessage(raw)
	}
	return nil
}

func (s *scanner) validateRequest(call Call) *Call {
	s.members(func(name string) { s.callMember(name, &call) })
	return &call
}

func (s *scanner) grantRequest(call Call) *GrantRequest {
	req := &GrantRequest{Call: call, Params: url.Values{}}
	s.members(func(name string) {
		switch name {
		case "grantType":
			req.GrantType = s.string()
		case "client":
			req.Client = s.client()
		case "scope":
			req.Scope = s.strings()
		case "scopeRequested":
			req.ScopeRequested = s.bool()
		case "resources":
			req.Resources = s.strings()
		case "params":
			s.members(func(name string) {
				if first := s.string(); req.Params[name] == nil {
					req.Params[name] = []string{first}
				}
			})
		case "repeatedParams":
			s.members(func(name string) { req.Params[name] = s.strings() })
		case "authorizationDetails":
			req.AuthorizationDetails = s.details()
		default:
			s.callMember(name, &req.Call)
		}
	})
	return req
}

func (s *scanner) tokenRequest(call Call) (_ *TokenRequest, err error) {
	req := &TokenRequest{Call: call}
	s.members(func(name string) {
		switch name {
		case "grantType":
			req.GrantType = s.string()
		case "client":
			req.Client = s.client()
		case "subject":
			req.Subject = s.string()
		case "userId":
			req.UserID = s.string()
		case "scope":
			req.Scope = s.strings()
		case "audience":
			req.Audience = s.strings()
		case "amr":
			req.AMR = s.strings()
		case "claims":
			if raw := s.raw(); raw != "{}" {
				req.Claims, err = decodeClaims([]byte(raw))
			}
		case "authorizationDetails":
			req.AuthorizationDetails = s.details()
		default:
			s.callMember(name, &req.Call)
		}
	})
	return req, err
}

func (s *scanner) stepRequest(call Call) (_ *StepRequest, err error) {
	req := &StepRequest{Call: call, Fields: map[string]string{}}
	s.members(func(name string) {
		switch name {
		case "clientId":
			req.ClientID = s.string()
		case "choice":
			req.Choice = s.string()
		case "language":
			req.Language = s.string()
		case "reauthenticate":
			req.Reauthenticate = s.bool()
		case "maxAge":
			age, _ := strconv.ParseInt(s.raw(), 10, 64) // zero is the strictest
			req.MaxAge = time.Duration(age) * time.Second
		case "state":
			req.State, err = base64.StdEncoding.AppendDecode(nil, []byte(s.string()))
		case "fields":
			s.members(func(name string) { req.Fields[name] = s.string() })
		case "callbackUrl":
			req.CallbackURL = s.string()
		case "callbackState":
			req.CallbackState = s.string()
		default:
			s.callMember(name, &req.Call)
		}
	})
	return req, err
}

func (s *scanner) refreshRequest(call Call) *RefreshRequest {
	req := &RefreshRequest{Call: call}
	s.members(func(name string) {
		switch name {
		case "client":
			req.Client = s.client()
		case "subject":
			req.Subject = s.string()
		case "scope":
			req.Scope = s.strings()
		default:
			s.callMember(name, &req.Call)
		}
	})
	return req
}

// decodeClaims makes whole numbers int64, so that large ones stay exact.
func decodeClaims(data []byte) (claims map[string]any, err error) {
	d := json.NewDecoder(bytes.NewReader(data))
	d.UseNumber()
	err = d.Decode(&claims)
	resolveNumbers(claims)
	return claims, err
}

func resolveNumbers(value any) any {
	switch v := value.(type) {
	case json.Number:
		if n, err := v.Int64(); err == nil {
			return n
		}
		value, _ = v.Float64() // out of range is an infinity
	case map[string]any:
		for name, member := range v {
			v[name] = resolveNumbers(member)
		}
	case []any:
		for i, element := range v {
			v[i] = resolveNumbers(element)
		}
	}
	return value
}
