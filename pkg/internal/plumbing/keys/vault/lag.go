package vault

import (
	"context"
	"errors"
	"net/http"
	"os"
	"time"
)

// A standby answers from its own copy, which follows the active node's. For a moment
// it knows neither a new key nor a new token, and refuses as it would a wrong request.
const (
	defaultLag = time.Second
	firstPause = 5 * time.Millisecond
	lastPause  = 200 * time.Millisecond
)

// ErrLagging is in the error of a request for which a standby has not caught up in time.
var ErrLagging = errors.New("a standby of Vault lags behind the active node")

// outwait repeats a request that has failed with err, for as long as a standby may
// lag and early says that this may be why.
func outwait(ctx context.Context, lag time.Duration, err error, early func(error) bool, repeat func() error) error {
	for pause := firstPause; err != nil && lag > 0 && early(err); pause = min(2*pause, lastPause) {
		if !rest(ctx, min(pause, lag)) {
			break
		}
		lag -= pause
		err = repeat()
	}
	return err
}

// outwaitFile lets a file that has just been written come of age. A standby would refuse
// the new secret id in it, and count that toward locking the role.
func outwaitFile(ctx context.Context, lag time.Duration, path string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return true
	}
	age := time.Since(info.ModTime())
	return age.Abs() >= lag || rest(ctx, lag-max(age, 0))
}

// rest reports whether the time passed before ctx ended.
func rest(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// notYet is Vault's own word for it: the node has not reached the state that a token needs.
func notYet(err error) bool { return hasStatus(err, http.StatusPreconditionFailed) }

// unknownKey is what a missing key looks like. Only a read has a status of its own for it.
func unknownKey(err error) bool { return judged(err) || absent(err) }

// unknownNewKey adds what a policy makes of it: to encrypt with a missing key would create one.
func unknownNewKey(err error) bool { return unknownKey(err) || denied(err) }
