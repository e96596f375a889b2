package bearer

import (
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/dpop"
)

const resourceWellKnown = "/.well-known/oauth-protected-resource"

type resourceMetadata struct {
	Resource       string   `json:"resource"`
	Issuers        []string `json:"authorization_servers"`
	Scopes         []string `json:"scopes_supported,omitempty"`
	Methods        []string `json:"bearer_methods_supported"`
	DPoPAlgorithms []string `json:"dpop_signing_alg_values_supported"`
}

// resourceMetadataURL follows RFC 9728 section 3.1. It is empty unless the
// audience is an address of this server, as a client will check (section 3.3).
func resourceMetadataURL(cfg Config) string {
	resource, public := baseURL(cfg.Audience), baseURL(cfg.PublicURL)
	if resource == nil || public == nil || cfg.Audience == cfg.Issuer ||
		resource.Scheme != public.Scheme || !strings.EqualFold(resource.Host, public.Host) {
		return ""
	}
	path := resource.EscapedPath()
	if path == "/" {
		path = ""
	}
	return resource.Scheme + "://" + resource.Host + resourceWellKnown + path
}

// Metadata returns the handler of the protected-resource metadata (RFC 9728) and
// the path to serve it at, without authentication:
//
//	mux.Handle(guard.Metadata())
//
// There is metadata, and challenges point to it, only if Audience is a URL with
// the scheme and host of PublicURL. Otherwise the handler answers 404.
func (g *Guard) Metadata() (path string, handler http.Handler) {
	if g.metadataURL == "" {
		return resourceWellKnown, http.NotFoundHandler()
	}
	document := resourceMetadata{
		Resource:       g.cfg.Audience,
		Issuers:        []string{g.cfg.Issuer},
		Scopes:         g.cfg.ScopesSupported,
		Methods:        []string{"header"},
		DPoPAlgorithms: dpop.Algorithms,
	}
	if g.cfg.AllowFormBody {
		document.Methods = append(document.Methods, "body")
	}
	return baseURL(g.metadataURL).EscapedPath(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Access-Control-Allow-Origin", "*")
		switch r.Method {
		case http.MethodGet, http.MethodHead:
			w.Header().Set("Cache-Control", "max-age=300")
			writeJSON(w, http.StatusOK, document)
		case http.MethodOptions:
			w.Header().Set("Access-Control-Allow-Headers", "*")
			w.WriteHeader(http.StatusNoContent)
		default:
			w.Header().Set("Allow", "GET, HEAD, OPTIONS")
			w.WriteHeader(http.StatusMethodNotAllowed)
		}
	})
}
