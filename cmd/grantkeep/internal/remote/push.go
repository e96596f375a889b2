package remote

import (
	"bytes"
	"context"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// PushPlugin uploads the code of a tenant's own plugin, and returns the plugin.
func (s *Server) PushPlugin(ctx context.Context, slug, name, mediaType string, code []byte, keepLinkedUsers bool) (plugin adminclient.TenantPlugin, err error) {
	params := &adminclient.PutPluginCodeParams{KeepLinkedUsers: &keepLinkedUsers}
	// A large module is slow to send and to compile.
	reply, err := read(s.patient.PutPluginCodeWithBody(ctx, slug, name, params, mediaType, bytes.NewReader(code)))
	if err == nil {
		err = Convert(reply, &plugin)
	}
	return plugin, err
}
