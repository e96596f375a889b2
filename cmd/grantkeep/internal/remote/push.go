package remote

import (
	"bytes"
	"context"

	"github.com/grantkeep/grantkeep/pkg/adminclient"
)

// PushPlugin uploads the code of a tenant's own plugin, and returns the plugin.
func (s *Server) PushPlugin(ctx context.Context, slug, name, mediaType string, code []byte) (plugin adminclient.TenantPlugin, err error) {
	// A large module is slow to send and to compile.
	reply, err := read(s.patient.PutPluginCodeWithBody(ctx, slug, name, nil, mediaType, bytes.NewReader(code)))
	if err == nil {
		err = Convert(reply, &plugin)
	}
	return plugin, err
}
