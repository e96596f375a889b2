package mail

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/mail"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"

	gomail "github.com/wneessen/go-mail"
	"github.com/wneessen/go-mail/smtp"

	"github.com/grantkeep/grantkeep/tenants"
)

const stepTimeout = 15 * time.Second

// ErrRefused means that trying again would change nothing (RFC 5321 section 4.2.1).
var ErrRefused = errors.New("the mail is refused for good")

// Relay is the operator's SMTP server.
type Relay struct {
	host, from string
	port       int
	user       *url.Userinfo
	// Without implicitTLS, STARTTLS is required unless the host is loopback.
	implicitTLS, loopback bool
	tls                   *tls.Config
	// worked is the login method that last did.
	worked atomic.Pointer[string]
}

// NewRelay checks the settings. It does not connect yet.
func NewRelay(smtpURL, from string) (*Relay, error) {
	u, err := url.Parse(smtpURL)
	if err != nil || u.Hostname() == "" || (u.Scheme != "smtp" && u.Scheme != "smtps") {
		return nil, errors.New("the SMTP URL must look like smtp://user:password@host:587 or smtps://host:465")
	}
	if err := tenants.CheckEmail("the SMTP sender", from); err != nil {
		return nil, err
	}
	r := &Relay{
		host: u.Hostname(), from: from, port: 587, user: u.User, implicitTLS: u.Scheme == "smtps", loopback: tenants.IsLoopbackHost(u.Hostname()),
		tls: &tls.Config{ServerName: u.Hostname(), MinVersion: tls.VersionTLS12},
	}
	if n, err := strconv.Atoi(u.Port()); err == nil {
		r.port = n
	} else if r.implicitTLS {
		r.port = 465
	}
	if _, err := r.client(context.Background()); err != nil {
		return nil, fmt.Errorf("the SMTP URL is not usable: %w", err)
	}
	return r, nil
}

// client returns a client whose connections end with ctx, which the library's
// own would outlive.
func (r *Relay) client(ctx context.Context) (*gomail.Client, error) {
	policy := gomail.TLSMandatory
	if r.implicitTLS || r.loopback {
		policy = gomail.NoTLS // as to STARTTLS
	}
	dial := func(dialing context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(dialing, network, address)
		if err != nil {
			return nil, err
		}
		context.AfterFunc(ctx, func() { _ = conn.Close() })
		if r.implicitTLS {
			return tls.Client(conn, r.tls), nil
		}
		return conn, nil
	}
	return gomail.NewClient(r.host, gomail.WithTLSPolicy(policy), gomail.WithTLSConfig(r.tls), gomail.WithPort(r.port),
		gomail.WithTimeout(stepTimeout), gomail.WithDialContextFunc(dial))
}

func (r *Relay) compose(m Message) (*gomail.Msg, error) {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&mail.Address{Name: m.FromName, Address: r.from})
	msg.Subject(m.Subject)
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(gomail.TypeTextPlain, m.Text)
	if m.ReplyTo != "" {
		if err := msg.ReplyTo(m.ReplyTo); err != nil {
			return nil, err
		}
	}
	return msg, msg.To(m.To)
}

// Deliver makes one attempt to hand a message over.
func (r *Relay) Deliver(ctx context.Context, m Message) error {
	msg, err := r.compose(m)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := r.client(ctx)
	if err != nil {
		return err
	}
	session, err := r.logIn(func() (*smtp.Client, error) { return client.DialToSMTPClientWithContext(ctx) })
	if err != nil {
		return err
	}
	err = client.SendWithSMTPClient(session, msg)
	_ = session.Quit() // the server has answered for the message already
	if msg.IsDelivered() {
		return nil
	}
	// A refusal of the sender is about the operator's settings, which can be mended.
	if refusal, ok := errors.AsType[*gomail.SendError](err); ok && refusal.ErrorCode() >= 500 && refusal.Reason != gomail.ErrSMTPMailFrom {
		return fmt.Errorf("%w: %w", ErrRefused, err)
	}
	return err
}
