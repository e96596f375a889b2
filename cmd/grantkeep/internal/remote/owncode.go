package remote

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// OwnCode reaches the code of one of a tenant's own plugins. A change names the version
// that it expects to find, which is zero for none.
type OwnCode struct {
	server     *Server
	slug, name string
}

// OwnCode returns the handle for a plugin's code.
func (s *Server) OwnCode(slug, name string) OwnCode { return OwnCode{s, slug, name} }

func versionTag(version int64) *string { return new(`"` + strconv.FormatInt(version, 10) + `"`) }

// Get reads a version.
func (c OwnCode) Get(ctx context.Context, version int64) ([]byte, error) {
	res, err := c.server.patient.GetPluginVersionCode(ctx, c.slug, c.name, version)
	if err != nil || res.StatusCode != http.StatusOK {
		if err = discard(res, err); err == nil {
			err = fmt.Errorf("the server sent no code, but %s", res.Status)
		}
		return nil, err
	}
	defer res.Body.Close()
	return io.ReadAll(io.LimitReader(res.Body, maxReply))
}

// Put uploads code in javascript, typescript or wasm, and returns the plugin.
func (c OwnCode) Put(ctx context.Context, expected int64, language string, code []byte, keepLinkedUsers bool) (plugin adminclient.TenantPlugin, _ error) {
	mediaType, params := "text/"+language, &adminclient.PutPluginCodeParams{IfMatch: versionTag(expected)}
	if language == "wasm" {
		mediaType = "application/wasm"
	}
	if keepLinkedUsers {
		params.KeepLinkedUsers = &keepLinkedUsers
	}
	reply, err := read(c.server.patient.PutPluginCodeWithBody(ctx, c.slug, c.name, params, mediaType, bytes.NewReader(code)))
	if err != nil {
		return plugin, err
	}
	return plugin, Convert(reply, &plugin)
}

// RollBack makes a new version from the code of an earlier one.
func (c OwnCode) RollBack(ctx context.Context, expected, to int64) error {
	params := &adminclient.RollBackPluginParams{IfMatch: versionTag(expected)}
	return discard(c.server.patient.RollBackPlugin(ctx, c.slug, c.name, params, adminclient.PluginRollback{Version: &to}))
}

// Delete deletes the plugin with all that it has.
func (c OwnCode) Delete(ctx context.Context, expected int64) error {
	return discard(c.server.api.DeletePluginCode(ctx, c.slug, c.name, &adminclient.DeletePluginCodeParams{IfMatch: versionTag(expected)}))
}
