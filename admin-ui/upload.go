package adminui

import (
	"errors"
	"io"
	"net/http"
	"net/url"
	"time"
)

const maxUpload = 64<<20 + maxForm

// parseUpToFile reads a multipart form as far as its file, which is left to
// stream to the API: the console keeps none of it, in memory or on disk.
func (v *visit) parseUpToFile() error {
	head := &io.LimitedReader{R: v.r.Body, N: maxForm}
	v.r.Body, v.r.PostForm = io.NopCloser(head), url.Values{}
	parts, err := v.r.MultipartReader()
	if err != nil {
		return err
	}
	for {
		part, err := parts.NextPart()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if part.FormName() == string(file) {
			v.upload, v.uploadName, head.N = part, part.FileName(), maxUpload
			return nil
		}
		value, err := io.ReadAll(part)
		if err != nil {
			return err
		}
		v.r.PostForm.Add(part.FormName(), string(value))
	}
}

// sendUpload gives send the form's file, and as much time as the API gives an import.
func (v *visit) sendUpload(send func(io.Reader) error) error {
	if v.upload == nil {
		return refusal(http.StatusUnprocessableEntity, string(file), "is required")
	}
	control := http.NewResponseController(v.w)
	if err := errors.Join(control.SetReadDeadline(time.Now().Add(5*time.Minute)), control.SetWriteDeadline(time.Now().Add(21*time.Minute))); err != nil {
		return err
	}
	err := send(v.upload)
	// A browser shows no reply until it has sent everything.
	_, _ = io.Copy(io.Discard, v.upload)
	return err
}
