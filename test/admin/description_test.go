package admin

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/grantkeep/grantkeep/test/internal/kit"
)

// These hold openapi.yaml to what the server takes, as kit does for its replies.

func described(t *testing.T) *openapi3.T {
	spec, err := kit.Spec()
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func TestEveryPathAllowsTheMethodsDescribedAndNoOthers(t *testing.T) {
	tn := newStage(t).NewTenant()
	fill := strings.NewReplacer("{slug}", tn.Slug, "{", "", "}", "")
	for path, item := range described(t).Paths.Map() {
		var headers []string
		for _, op := range item.Operations() {
			if op.Security == nil { // on the other paths, 405 needs no credential
				headers = []string{"Authorization", "Bearer " + tn.OperatorToken}
			}
		}
		r := kit.Do(t, kit.Request(t, http.MethodTrace, tn.URL+fill.Replace(path), "", headers...))
		same(t, path, r.Status, http.StatusMethodNotAllowed)
		allowed := slices.DeleteFunc(strings.Split(r.Header.Get("Allow"), ", "), func(method string) bool {
			return strings.HasPrefix(path, "/t/") && (method == http.MethodHead || method == http.MethodOptions)
		})
		slices.Sort(allowed)
		same(t, path, strings.Join(allowed, " "), strings.Join(slices.Sorted(maps.Keys(item.Operations())), " "))
	}
	for _, path := range []string{"/tenants", "/nope"} {
		kit.Do(t, kit.Request(t, http.MethodPut, tn.URL+"/admin/v1"+path, "")).Want(http.StatusUnauthorized)
	}
}

func TestABodyIsDescribedAsRequiredOnlyIfItIs(t *testing.T) {
	tn := newStage(t).NewTenant()
	fill := furnish(tn)
	for _, op := range operations(t) {
		body := described(t).Paths.Value("/admin/v1" + op.path).GetOperation(op.method).RequestBody
		if body == nil {
			continue
		}
		r := tn.Admin(op.method, fill(op.path), nil)
		if body.Value.Required && r.Status < http.StatusBadRequest {
			t.Errorf("%s is said to require a body, and answers %d without", op.id, r.Status)
		}
		if patch := body.Value.Content["application/merge-patch+json"]; patch != nil {
			same(t, op.id+" requires a body", body.Value.Required, len(patch.Schema.Value.Required) > 0)
		}
	}

	device := tn.NewClient(kit.JSON{"grant_types": []string{"urn:ietf:params:oauth:grant-type:device_code"}})
	device.Post("/device_authorization", nil).Want(http.StatusOK)
	same(t, "the device grant requires a body", described(t).Paths.Value("/t/{slug}/device_authorization").Post.RequestBody.Value.Required, false)

	tn.NewClient().Post("/par", kit.Form("response_type", "code")).Want(http.StatusCreated)
	same(t, "required fields of a pushed request", len(described(t).Components.Schemas["AuthorizationRequest"].Value.Required), 0)
}

func TestAnEmptyTimeOrANullFieldCountsAsAbsent(t *testing.T) {
	tn := newStage(t).NewTenant()
	for _, name := range []string{"Since", "Until"} {
		p := described(t).Components.Parameters[name].Value
		same(t, p.Name+" may be empty", p.AllowEmptyValue, true)
		same(t, "events with an empty "+p.Name, read(tn, "/audit?"+p.Name+"=").Body, read(tn, "/audit").Body)
	}
	same(t, "default", tn.Create("/scopes", kit.JSON{"name": "plain", "default": nil}).Get("default"), false)
	tn.Call(http.MethodPost, "/scopes", kit.JSON{"name": nil}).WantField(http.StatusUnprocessableEntity, "name")
}

func TestAPageOfAnUnknownIssuerIsRefusedAsDescribed(t *testing.T) {
	s := newStage(t)
	for _, path := range []string{"/authorize", "/device", "/logout"} {
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			s.Described(kit.Request(t, method, s.URL+"/t/nobody"+path, "")).WantError(http.StatusNotFound, "invalid_request")
		}
	}
}
