package mail

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wneessen/go-mail/smtp"
)

// loginMethods are in order of preference. The first two need nothing special of
// the server's password store, and the connection is TLS or loopback.
var loginMethods = []string{"PLAIN", "LOGIN", "SCRAM-SHA-256-PLUS", "SCRAM-SHA-256", "SCRAM-SHA-1-PLUS", "SCRAM-SHA-1", "CRAM-MD5", "NTLM"}

// logIn returns a session that is ready for mail. A server may advertise a method
// that it cannot complete, so each is tried, on a connection of its own.
func (r *Relay) logIn(dial func() (*smtp.Client, error)) (*smtp.Client, error) {
	session, err := dial()
	if err != nil || r.user == nil {
		return session, err
	}
	_, advertised := session.Extension("AUTH")
	var failures []error
	for _, method := range r.methods(advertised) {
		if len(failures) > 0 {
			if session, err = dial(); err != nil {
				return nil, errors.Join(append(failures, err)...)
			}
		}
		if err = r.logInBy(session, method); err == nil {
			r.worked.Store(&method)
			return session, nil
		}
		failures = append(failures, fmt.Errorf("SMTP login by %s: %w", method, err))
		_ = session.Close() // the library may have closed it
	}
	if len(failures) == 0 {
		return nil, fmt.Errorf("the SMTP server offers no login method that is known here, only %q; if it needs none, remove the user from the URL", advertised)
	}
	return nil, errors.Join(failures...)
}

// methods returns those that are advertised. The one that last worked comes
// first, since servers lock out a user who keeps failing.
func (r *Relay) methods(advertised string) []string {
	offered := strings.Fields(strings.ToUpper(advertised))
	methods := slices.DeleteFunc(slices.Clone(loginMethods), func(m string) bool { return !slices.Contains(offered, m) })
	if worked := r.worked.Load(); worked != nil {
		if i := slices.Index(methods, *worked); i > 0 {
			methods = slices.Insert(slices.Delete(methods, i, i+1), 0, *worked)
		}
	}
	return methods
}

func (r *Relay) logInBy(session *smtp.Client, method string) error {
	name := r.user.Username()
	password, _ := r.user.Password()
	switch method {
	case "PLAIN":
		return session.Auth(smtp.PlainAuth("", name, password, r.host, r.loopback))
	case "LOGIN":
		return session.Auth(smtp.LoginAuth(name, password, r.host, r.loopback))
	case "SCRAM-SHA-256":
		return session.Auth(smtp.ScramSHA256Auth(name, password))
	case "SCRAM-SHA-1":
		return session.Auth(smtp.ScramSHA1Auth(name, password))
	case "CRAM-MD5":
		return session.Auth(smtp.CRAMMD5Auth(name, password))
	case "NTLM":
		return session.Auth(smtp.NTLMAuth(name, password, ""))
	}
	channel, err := session.GetTLSConnectionState()
	if err != nil {
		return err
	}
	if method == "SCRAM-SHA-1-PLUS" {
		return session.Auth(smtp.ScramSHA1PlusAuth(name, password, channel))
	}
	return session.Auth(smtp.ScramSHA256PlusAuth(name, password, channel))
}
