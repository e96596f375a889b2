package signin

import (
	"errors"
	"net/http"
	"strings"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
)

// The verification page of RFC 8628 section 3.3.

func (v *visit) showUserCode(status int, problem locale.Message) error {
	return v.render(status, "device", locale.Msg("Connect a device"), nil, struct {
		Code  string
		Error locale.Message
	}{v.Params.Get("user_code"), problem})
}

// askUserCode shows the form. A code in the address only fills it in, so that
// following a link never starts a flow by itself.
func (v *visit) askUserCode() error {
	if !v.Tenant.Features.Device {
		return oautherr.ErrOff
	}
	return v.showUserCode(http.StatusOK, locale.Message{})
}

func (v *visit) submitUserCode() (err error) {
	if !v.Tenant.Features.Device {
		return oautherr.ErrOff
	}
	if err := v.CheckForm(); err != nil {
		return err
	}
	code := v.Params.Get("user_code")
	v.Request, err = v.Provider.FindDevice(v.Ctx, v.Tenant, code, v.Source)
	if errors.Is(err, oauth.ErrUserCode) {
		v.failed("device", "the user code is wrong or has expired")
		return v.showUserCode(http.StatusOK, locale.Msg("That code is wrong or has expired. Check the code on your device."))
	} else if err != nil {
		return v.showUserCode(v.Trouble(err))
	}
	f := v.newFlow()
	f.UserCode = strings.ToUpper(strings.TrimSpace(code))
	return v.begin(f)
}
