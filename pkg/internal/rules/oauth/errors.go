package oauth

import "github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"

func invalidRequest(format string, args ...any) error {
	return oautherr.New(oautherr.InvalidRequest, format, args...)
}

func invalidGrant(format string, args ...any) error {
	return oautherr.New(oautherr.InvalidGrant, format, args...)
}
