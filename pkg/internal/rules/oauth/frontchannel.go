package oauth

import (
	"context"
	"net/url"
	"slices"

	"github.com/grantkeep/grantkeep/pkg/internal/rules/directory"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
	"github.com/grantkeep/grantkeep/tenants"
)

// OpenID Connect Front-Channel Logout.

// maxSessionClients bounds the frames of one page, and the clients read for them.
const maxSessionClients = 100

// LogoutFrames returns the addresses that a browser is to load as its session ends
// (section 3). The session must not have been ended yet.
func (p *Provider) LogoutFrames(ctx context.Context, t *directory.Tenant, session *store.Session) (frames []string, _ error) {
	if !t.Features.OIDC {
		return nil, nil
	}
	members, err := t.Data.SessionClients(ctx, session, maxSessionClients)
	if err != nil {
		return nil, err
	}
	for _, member := range members {
		client, err := p.Directory.Client(ctx, t, member.ClientID)
		if store.Absent(err) != nil {
			return nil, err
		}
		if err != nil || client.Disabled || client.FrontchannelLogoutURI == "" ||
			(client.Origin == tenants.OriginDocument && !t.Features.ClientIDDocuments) {
			continue
		}
		frame := Response{URI: client.FrontchannelLogoutURI, Mode: ModeQuery}
		if client.FrontchannelLogoutSession {
			sector, err := p.Clients.Sectors.Sector(ctx, t.Data, client)
			if err != nil {
				return nil, err
			}
			frame.Values = url.Values{"iss": {t.Issuer}, "sid": {sector.Hide(member.SessionID)}}
		}
		if address := frame.Location(); !slices.Contains(frames, address) {
			frames = append(frames, address)
		}
	}
	return frames, nil
}
