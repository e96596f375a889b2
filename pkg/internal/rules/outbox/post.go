package outbox

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/grantkeep/grantkeep/plugins/sdk/outbound"
)

// maxReply is how much of a reply is read, only so that its connection can be kept.
const maxReply = 4 << 10

// Trouble is a cause in our own words, which a tenant may be shown.
type Trouble string

func (t Trouble) Error() string { return string(t) }

// Post makes one attempt over HTTP. Its Cause is a Trouble, since the errors of
// net/http quote the URL and the receiver's bytes.
func Post(ctx context.Context, client *http.Client, url string, header http.Header, body string, now time.Time) Result {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		return Result{Verdict: Failed, Cause: Trouble("the URL is not usable")}
	}
	req.Header = header
	res, err := client.Do(req)
	if err != nil {
		return Result{Verdict: Retry, Cause: explain(err)}
	}
	defer res.Body.Close()
	_, _ = io.CopyN(io.Discard, res.Body, maxReply) // the status has decided
	r := Result{Verdict: Delivered, Status: res.StatusCode}
	if r.Status/100 == 2 {
		return r
	}
	text := fmt.Sprintf("the reply has status %d", r.Status)
	if r.Status/100 == 3 {
		text += ", and redirects are not followed; give the final URL"
	}
	r.Verdict, r.Cause, r.Pause = Retry, Trouble(text), retryAfter(res.Header.Get("Retry-After"), now)
	if r.Pause <= 0 && (r.Status == http.StatusTooManyRequests || r.Status == http.StatusBadGateway || r.Status == http.StatusGatewayTimeout) {
		r.Pause = FirstDelay
	}
	return r
}

// retryAfter reads either form of RFC 9110 section 10.2.3.
func retryAfter(value string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseUint(value, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return date.Sub(now)
	}
	return 0
}

func explain(err error) Trouble {
	_, unresolved := errors.AsType[*net.DNSError](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	network, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, outbound.ErrRefused):
		return Trouble(outbound.ErrRefused.Error())
	case unresolved:
		return "the host's name could not be resolved"
	case untrusted:
		return "the receiver's TLS certificate is not trusted, has expired or is for another name"
	case network != nil && network.Timeout():
		return "the receiver did not answer in time"
	case errors.Is(err, syscall.ECONNREFUSED):
		return "the connection was refused"
	}
	return "the connection failed, or the reply was not HTTP"
}
