package remote

import (
	"net/http"
	"strconv"
	"time"
)

// paced waits out the server's rate quota, which a large apply can reach. A
// request that was answered 429 has changed nothing.
type paced struct{ client *http.Client }

const (
	maxWaits       = 20
	maxWaitSeconds = 60
)

func (p paced) Do(req *http.Request) (*http.Response, error) {
	for waits := 0; ; waits++ {
		res, err := p.client.Do(req)
		if err != nil || res.StatusCode != http.StatusTooManyRequests || waits == maxWaits {
			return res, err
		}
		seconds, err := strconv.ParseUint(res.Header.Get("Retry-After"), 10, 8)
		if repeatable := req.Body == nil || req.GetBody != nil; err != nil || seconds > maxWaitSeconds || !repeatable {
			return res, nil //nolint:nilerr // the caller reads the refusal
		}
		_ = res.Body.Close()
		select {
		case <-time.After(time.Duration(seconds) * time.Second):
		case <-req.Context().Done():
			return nil, req.Context().Err()
		}
		if req.GetBody != nil {
			if req.Body, err = req.GetBody(); err != nil {
				return nil, err
			}
		}
	}
}
