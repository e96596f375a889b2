package ldap

import (
	"bytes"
	"errors"
	"maps"
	"net"
	"reflect"
	"strings"
	"testing"

	"github.com/grantkeep/grantkeep/plugins/sdk"
	"github.com/grantkeep/grantkeep/plugins/sdk/plugintest"
)

type object = map[string]any

func (s slapd) settings(changes object) object {
	all := object{
		"url": s.plainURL, "ca_certificate": s.certificate, "bind_dn": "cn=search,dc=example", "bind_password": "search-password",
		"user_base_dn": "dc=example", "group_base_dn": "dc=example",
	}
	maps.Copy(all, changes)
	return all
}

func (s slapd) harness(t *testing.T, changes object) *plugintest.Harness {
	t.Helper()
	h := plugintest.New(t, New())
	if err := h.Configure(s.settings(changes)); err != nil {
		t.Fatal(err)
	}
	return h
}

func signIn(h *plugintest.Harness, username, password string) (*sdk.Step, error) {
	return h.Authenticate(sdk.StepRequest{Fields: map[string]string{"username": username, "password": password}})
}

func TestTheRightPasswordSignsIn(t *testing.T) {
	s := startSlapd(t)
	for name, changes := range map[string]object{
		"StartTLS": nil, "LDAPS": {"url": s.tlsURL}, "plaintext": {"allow_plaintext": true, "ca_certificate": ""},
	} {
		step, err := signIn(s.harness(t, changes), "STAFF1", "right")
		if err != nil || step.Done == nil {
			t.Fatalf("%s: got %+v, %v", name, step, err)
		}
		want := &sdk.Identity{
			ExternalID: step.Done.ExternalID, Username: "staff1", Name: "Staff (One)", Email: "staff1@example.com",
			AMR: []string{"pwd"}, Claims: object{"groups": []any{"ops"}}, Groups: []string{"ops"},
		}
		if !reflect.DeepEqual(step.Done, want) || len(want.ExternalID) != 36 {
			t.Errorf("%s: got %+v", name, step.Done)
		}
	}
}

func TestSignInIsDenied(t *testing.T) {
	h := startSlapd(t).harness(t, object{"user_filter": "(|(uid={username})(sn={username}))"})
	for name, c := range map[string][2]string{
		"wrong password":   {"staff1", "wrong"},
		"empty password":   {"staff1", ""},
		"NUL in password":  {"staff1", "right\x00x"},
		"unknown user":     {"nobody", "right"},
		"wildcard":         {"staf*", "right"},
		"filter injection": {"staff1)(uid=staff1", "right"},
		"two entries":      {"twin", "right"},
	} {
		if step, err := signIn(h, c[0], c[1]); err != nil || step.Denied == nil {
			t.Errorf("%s: got %+v, %v", name, step, err)
		}
	}
}

func TestAFaultIsNotAWrongPassword(t *testing.T) {
	s := startSlapd(t)
	stranger, _ := newCertificate()
	for name, changes := range map[string]object{
		"StartTLS, unknown certificate": {"ca_certificate": stranger},
		"LDAPS, unknown certificate":    {"ca_certificate": stranger, "url": s.tlsURL},
		"certificate of another name":   {"url": strings.Replace(s.tlsURL, "127.0.0.1", "localhost", 1)},
		"wrong search password":         {"bind_password": "wrong"},
	} {
		if step, err := signIn(s.harness(t, changes), "staff1", "right"); !errors.Is(err, sdk.ErrUnavailable) {
			t.Errorf("%s: got %+v, %v", name, step, err)
		}
	}
}

func TestRefreshFollowsTheDirectory(t *testing.T) {
	s := startSlapd(t)
	for _, attribute := range []string{"entryUUID", "uid"} {
		h := s.harness(t, object{"id_attribute": attribute})
		id := must(signIn(h, "staff1", "right")).Done.ExternalID
		for subject, want := range map[string]bool{id: true, "00000000-0000-0000-0000-000000000000": false, "staf*": false} {
			if must(h.StillValid(sdk.RefreshRequest{Subject: subject})) != want {
				t.Errorf("%s=%s is not %v", attribute, subject, want)
			}
		}
		h = s.harness(t, object{"id_attribute": attribute, "user_filter": "(&(uid={username})(!(mail=*)))"})
		if must(h.StillValid(sdk.RefreshRequest{Subject: id})) {
			t.Error("valid outside the user filter")
		}
	}
}

func TestRefreshHoldsWithEveryShapeOfFilter(t *testing.T) {
	s := startSlapd(t)
	for filter, typed := range map[string]string{
		"(uid:caseExactMatch:={username})":                     "staff1",
		"(uid:={username})":                                    "staff1",
		"(:caseExactMatch:={username})":                        "staff1",
		"(cn:dn:={username})":                                  "Staff (One)",
		"(&(dc:dn:={username})(mail=*))":                       "example",
		"(uid~={username})":                                    "staff1",
		"(uid={username}*)":                                    "staff",
		"(uid=*{username}*)":                                   "taf",
		"(&(uid=staff1)(createTimestamp>={username}))":         "20000101000000Z",
		"(mail={username}@example.com)":                        "staff1",
		"(mail:caseExactIA5Match:={username}@example.com)":     "staff1",
		"(entryDN=cn={username},dc=example)":                   "Staff (One)",
		"(&(uid={username})(!(sn={username})))":                "staff1",
		"(&(uid={username})(!(!(uid:={username}))))":           "staff1",
		"(|(uid:caseExactMatch:={username})(mail={username}))": "staff1@example.com",
	} {
		h := s.harness(t, object{"user_filter": filter})
		step, err := signIn(h, typed, "right")
		if err != nil || step.Done == nil {
			t.Fatalf("%s: got %+v, %v", filter, step, err)
		}
		if valid, err := h.StillValid(sdk.RefreshRequest{Subject: step.Done.ExternalID}); !valid {
			t.Errorf("%s: signs in, but is not valid at a refresh: %v", filter, err)
		}
	}
}

func TestRefreshKeepsWhatAFilterSaysBesideTheUsername(t *testing.T) {
	s := startSlapd(t)
	for _, filter := range []string{
		"(&(uid:caseExactMatch:={username})(sn=other))",
		"(&(:caseExactMatch:={username})(!(sn=twin)))",
		"(mail={username}@other.example)",
		"(mail:caseExactIA5Match:={username}@other.example)",
		"(description~={username})",
		"(manager=cn={username},dc=example)",
		"(&(mail={username})(!(uid={username})))",
	} {
		h := s.harness(t, object{"user_filter": filter, "id_attribute": "uid"})
		if valid, err := h.StillValid(sdk.RefreshRequest{Subject: "staff1"}); valid || err != nil {
			t.Errorf("%s: got %v, %v", filter, valid, err)
		}
	}
}

func TestABinaryIDBecomesText(t *testing.T) {
	id := must(signIn(startSlapd(t).harness(t, object{"id_attribute": "audio"}), "staff1", "right")).Done.ExternalID
	if id != "hex:00ff2a29" || decodeID(id) != "\x00\xff*)" || encodeID(id) == id {
		t.Errorf("got %q", id)
	}
}

func TestAServerCannotSendWithoutEnd(t *testing.T) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	const offered = 256 << 20
	sent := make(chan int)
	go func() {
		conn := must(listener.Accept())
		defer conn.Close()
		total, err := conn.Write([]byte{0x04, 0x84, 0x7f, 0, 0, 0}) // the head of a 2 GB string
		for n, chunk := 0, bytes.Repeat([]byte{'x'}, 1<<20); err == nil && total < offered; total += n {
			n, err = conn.Write(chunk)
		}
		sent <- total
	}()
	_, err := signIn(slapd{plainURL: "ldap://" + listener.Addr().String()}.harness(t, object{"allow_plaintext": true}), "staff1", "right")
	if total := <-sent; !errors.Is(err, sdk.ErrUnavailable) || total >= offered {
		t.Errorf("got %v after %d bytes", err, total)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	h := plugintest.New(t, New())
	for setting, value := range map[string]string{
		"url": "ldapi://socket", "ca_certificate": "x", "bind_password": "", "user_base_dn": "people",
		"user_filter": "(uid=admin)", "id_attribute": "a)(b", "group_filter": "(member={dn}",
	} {
		err := h.Configure(slapd{plainURL: "ldap://ldap.example"}.settings(object{setting: value}))
		if e, ok := errors.AsType[*sdk.SettingError](err); !ok || e.Setting != setting {
			t.Errorf("%s: got %v", setting, err)
		}
	}
}
