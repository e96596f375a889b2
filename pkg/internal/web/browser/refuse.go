package browser

import (
	"errors"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/locale"
	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/web/edge"
)

// refuse is the one place that chooses between an error redirect and an error page.
func (v *Visit) refuse(err error) error {
	if err == nil || v.Echo.Response().Committed {
		return nil
	}
	e := edge.Explain(v.Echo, v.Logger, err)
	// A flow that is over may have had its answer, and the client gets no second.
	if v.Request != nil && v.Request.Redirect != nil && !errors.Is(err, ErrFlowOver) {
		return v.sendBack(e)
	}
	if errors.Is(err, ErrFlowOver) && !errors.Is(err, ErrOtherBrowser) && v.IsPost() && v.Params.Has("again") {
		return v.showLate()
	}
	return v.showError(e)
}

// sendBack shows a page after all if the client wants the error signed, and it cannot
// be. Anybody can ask for one, so the signatures that they cost are limited.
func (v *Visit) sendBack(e *oautherr.Error) error {
	if v.Request.Redirect.Signed() && !v.MayStore("signed-error", 0) {
		return v.showError(e)
	}
	response, err := v.Provider.ErrorResponse(v.Ctx, v.Request, e)
	if err != nil {
		return v.showError(edge.Explain(v.Echo, v.Logger, err))
	}
	return v.deliverError(response)
}

// Trouble returns the status and words for an error that is not the person's
// mistake, to show beside a form that they can send again.
func (v *Visit) Trouble(err error) (int, locale.Message) {
	status := edge.Explain(v.Echo, v.Logger, err).Status
	return status, troubleMessage(status)
}

func troubleMessage(status int) locale.Message {
	if status == http.StatusTooManyRequests {
		return locale.Msg("Too many attempts. Wait a few minutes, then try again.")
	}
	return locale.Msg("This is not working just now. Please try again in a moment.")
}

// showError tells the person of an error that cannot go to the client (RFC
// 6749 section 4.1.2.1).
func (v *Visit) showError(e *oautherr.Error) error {
	status, title := e.Status, locale.Msg("This request cannot be completed")
	advice := locale.Msg("Go back to the application and start again. If this keeps happening, tell its owner.")
	switch {
	case status == http.StatusUnauthorized:
		status = http.StatusBadRequest // there is nothing for a browser to authenticate with
	case status == http.StatusNotFound:
		title, advice = locale.Msg("Page not found"), locale.Msg("Check the address, or go back to the application.")
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		title, advice = locale.Msg("Please try again"), troubleMessage(status)
	}
	page := struct {
		Advice                       locale.Message
		Code, Description, RequestID string
		Notice
	}{Advice: advice, Code: e.Code, Description: e.Description, RequestID: edge.RequestID(v.Echo)}
	if errors.Is(e, ErrFlowOver) || errors.Is(e, errForgery) || errors.Is(e, oauth.ErrUserCode) {
		page.Next, page.NextLabel = v.wayOn()
	}
	return v.Render(pages, Page{Status: status, Name: "error", Title: title, Data: page})
}
