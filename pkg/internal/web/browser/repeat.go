package browser

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"errors"
	"net/http"
	"time"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/pkg/internal/rules/oauth"
	"github.com/grantkeep/grantkeep/pkg/internal/store"
)

// A double click sends a form twice, and the browser drops the first reply. So a
// form that is sent again gets the reply that it got before, from any node.

const (
	repeatWindow = time.Minute
	// formTimeout bounds the work for a form, and so the wait of its repetition.
	formTimeout = 10 * time.Second
	repeatPoll  = 25 * time.Millisecond
)

// reply is what a form was answered. It can hold a code and cookies, so it is
// stored under a key that only the browser and its form can give.
type reply struct {
	Status int
	Header http.Header
	Body   []byte
	Code   string
	// Session is the hash of the cookie of the session that the browser was left with, if any.
	Session string
}

type replyRecorder struct {
	http.ResponseWriter
	body bytes.Buffer
}

func (r *replyRecorder) Write(p []byte) (int, error) {
	r.body.Write(p)
	return r.ResponseWriter.Write(p)
}

// once runs serve, unless the same showing of a form has been sent before with
// the same values and got somewhere.
func (v *Visit) once(serve func() error) error {
	if !v.IsPost() || !v.Params.Has("once") || v.CheckForm() != nil || !v.MayStore("reply", 0) {
		return serve()
	}
	// The first request goes on although its browser has hung up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(v.Ctx), formTimeout)
	defer cancel()
	v.Ctx = ctx
	form := []string{v.browser, v.Echo.Path(), v.Params.Encode()}
	claim := &store.Entry{Key: store.NewKey("reply", form...), ExpiresAt: v.Now().Add(formTimeout)}
	lock := replyCipher(store.NewKey("reply-cipher", form...))
	earlier, err := v.claim(claim)
	switch {
	case err != nil:
		return v.refuse(err)
	case earlier != nil:
		return v.repeat(lock, earlier, serve)
	}

	response := v.Echo.Response()
	recorder := &replyRecorder{ResponseWriter: response.Writer}
	response.Writer = recorder
	err = serve()
	response.Writer = recorder.ResponseWriter
	// If either write fails, the claim expires and a repetition is served as a late form.
	if err != nil || !v.Advanced || response.Status >= http.StatusBadRequest {
		_ = v.Tenant.Data.ConsumeEntry(ctx, claim)
		return err
	}
	claim.Encode(reply{Status: response.Status, Header: response.Header(), Body: recorder.body.Bytes(), Code: v.code, Session: v.sessionLeft()})
	claim.Value, claim.ExpiresAt = lock.Seal(nil, nil, claim.Value, nil), v.Now().Add(repeatWindow)
	_ = v.Tenant.Data.ReplaceEntry(ctx, claim)
	return nil
}

// sessionLeft is reply.Session for the visit that has just been served.
func (v *Visit) sessionLeft() string {
	if v.newSession != "" {
		return v.newSession
	}
	if session, _ := v.Sessions().Stored(); session != nil {
		return session.TokenHash
	}
	return ""
}

// sessionStands is false also if that cannot be found out.
func (v *Visit) sessionStands(tokenHash string) bool {
	if tokenHash != "" {
		_, err := v.Tenant.Data.SessionByToken(v.Ctx, tokenHash)
		return err == nil
	}
	session, err := v.Sessions().Stored()
	return session == nil && err == nil
}

func replyCipher(key store.Key) cipher.AEAD {
	sum := sha256.Sum256([]byte(key))
	block, _ := aes.NewCipher(sum[:])              // the length is right
	aead, _ := cipher.NewGCMWithRandomNonce(block) // and so is the cipher
	return aead
}

// claim stores an empty entry and returns nil, or else waits for the reply of
// the request that did.
func (v *Visit) claim(entry *store.Entry) (*store.Entry, error) {
	for {
		if err := v.Tenant.Data.AddEntry(v.Ctx, entry); !errors.Is(err, store.ErrDuplicate) {
			return nil, err
		}
		if earlier, err := v.awaitReply(entry.Key); !errors.Is(err, store.ErrNotFound) {
			return earlier, err
		}
	}
}

func (v *Visit) awaitReply(key store.Key) (*store.Entry, error) {
	for wait := repeatPoll; ; wait = min(2*wait, time.Second) {
		entry, err := v.Tenant.Data.Entry(v.Ctx, key)
		if err != nil || len(entry.Value) > 0 {
			return entry, err
		}
		select {
		case <-time.After(wait):
		case <-v.Ctx.Done():
			return nil, oautherr.Unavailable(v.Ctx.Err())
		}
	}
}

// repeat sends a stored reply, but not once the browser's session has changed, nor
// a code that has been redeemed: to redeem it again would end the grant.
func (v *Visit) repeat(lock cipher.AEAD, stored *store.Entry, serve func() error) (err error) {
	var r reply
	if stored.Value, err = lock.Open(nil, nil, stored.Value, nil); err == nil {
		err = stored.Decode(&r)
	}
	usable := err == nil && v.sessionStands(r.Session)
	if usable && r.Code != "" {
		usable, err = oauth.CodeUnused(v.Ctx, v.Tenant, r.Code)
	}
	switch {
	case err != nil:
		return v.refuse(err)
	case !usable:
		return serve()
	}
	for _, name := range []string{"Location", "Set-Cookie", "Content-Type", "Content-Security-Policy"} {
		if values, ok := r.Header[name]; ok {
			v.Echo.Response().Header()[name] = values
		}
	}
	v.Echo.Response().WriteHeader(r.Status)
	_, err = v.Echo.Response().Write(r.Body)
	return err
}
