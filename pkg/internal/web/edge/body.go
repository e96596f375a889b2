package edge

import (
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
)

// MediaType returns the type of a request's body, without its parameters.
func MediaType(r *http.Request) string {
	mediaType, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return mediaType
}

// ReadBody reads a body of at most limit bytes.
func ReadBody(r *http.Request, limit int64) ([]byte, error) {
	var body []byte
	var err error
	if r.ContentLength <= limit && r.Body != nil {
		body, err = io.ReadAll(http.MaxBytesReader(nil, r.Body, limit))
	}
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge || r.ContentLength > limit {
		return nil, refusal(http.StatusRequestEntityTooLarge, oautherr.InvalidRequest, fmt.Sprintf("the body is larger than %d KiB", limit>>10))
	}
	if err != nil {
		return nil, oautherr.New(oautherr.InvalidRequest, "the body could not be read")
	}
	return body, nil
}

// ReadForm returns a form body, still encoded. It never looks at the query.
func ReadForm(r *http.Request) (string, error) {
	body, err := ReadBody(r, MaxBody)
	if err == nil && len(body) > 0 && MediaType(r) != "application/x-www-form-urlencoded" {
		err = oautherr.New(oautherr.InvalidRequest, "send the parameters as a form, with Content-Type: application/x-www-form-urlencoded")
	}
	return string(body), err
}
