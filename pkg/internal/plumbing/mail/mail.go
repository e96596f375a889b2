// Package mail sends plain-text mail through the operator's SMTP server. It
// imports only tenants.
package mail

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/mail"
	"net/url"
	"strconv"
	"sync"
	"time"

	gomail "github.com/wneessen/go-mail"

	"github.com/grantkeep/grantkeep/tenants"
)

const (
	queueLength = 1000
	workers     = 4
	attempts    = 3
	sendTimeout = 15 * time.Second
)

// Message is one mail. FromName and Subject may hold anyone's text.
type Message struct {
	// Tenant is in whose name it is sent, and whose share of the queue it takes.
	Tenant                               tenants.ID
	To, FromName, ReplyTo, Subject, Text string
	// ExpiresAt, if set, is when the mail is no longer worth sending.
	ExpiresAt time.Time
}

// Sender sends in the background, so that a reply's timing does not show
// whether there was anybody to write to. Its queue is in memory.
type Sender struct {
	host    string
	options []gomail.Option
	from    string
	logger  *slog.Logger

	queue   chan Message
	closing chan struct{}
	running sync.WaitGroup
}

// New checks the settings and starts sending. It does not connect yet.
func New(smtpURL, from string, logger *slog.Logger) (*Sender, error) {
	u, err := url.Parse(smtpURL)
	if err != nil || u.Hostname() == "" || (u.Scheme != "smtp" && u.Scheme != "smtps") {
		return nil, errors.New("the SMTP URL must look like smtp://user:password@host:587 or smtps://host:465")
	}
	if err := tenants.CheckEmail("the SMTP sender", from); err != nil {
		return nil, err
	}
	s := &Sender{
		host: u.Hostname(), options: clientOptions(u), from: from, logger: logger,
		queue: make(chan Message, queueLength), closing: make(chan struct{}),
	}
	if _, err := gomail.NewClient(s.host, s.options...); err != nil {
		return nil, fmt.Errorf("the SMTP URL is not usable: %w", err)
	}
	for range workers {
		s.running.Go(s.work)
	}
	return s, nil
}

func clientOptions(u *url.URL) []gomail.Option {
	port, security, auth := 587, gomail.WithTLSPolicy(gomail.TLSMandatory), gomail.SMTPAuthAutoDiscover
	if u.Scheme == "smtps" {
		port, security = 465, gomail.WithSSL()
	} else if tenants.IsLoopbackHost(u.Hostname()) {
		security, auth = gomail.WithTLSPolicy(gomail.NoTLS), gomail.SMTPAuthPlainNoEnc
	}
	if n, err := strconv.Atoi(u.Port()); err == nil {
		port = n
	}
	options := []gomail.Option{security, gomail.WithPort(port), gomail.WithTimeout(sendTimeout)}
	if password, _ := u.User.Password(); u.User != nil {
		options = append(options, gomail.WithSMTPAuth(auth), gomail.WithUsername(u.User.Username()), gomail.WithPassword(password))
	}
	return options
}

// Send queues a message. One without To takes the same work and goes nowhere: callers
// send that when there is nobody to write to, so that their timing tells nothing.
func (s *Sender) Send(_ context.Context, m Message) error {
	if m.To == "" {
		return nil
	}
	select {
	case s.queue <- m:
	default:
		s.logger.Error("a mail was dropped: the queue is full")
	}
	return nil
}

func (s *Sender) work() {
	for {
		select {
		case m := <-s.queue:
			s.retry(m)
		case <-s.closing:
			// Send what is waiting, unless the server is failing.
			for {
				select {
				case m := <-s.queue:
					if !s.retry(m) {
						return
					}
				default:
					return
				}
			}
		}
	}
}

// retry reports whether the server gave the message a final answer, yes or no.
func (s *Sender) retry(m Message) (answered bool) {
	err := s.deliver(m)
	for attempt := 1; !final(err) && attempt < attempts && s.pause(time.Duration(attempt)*5*time.Second); attempt++ {
		err = s.deliver(m)
	}
	if err != nil {
		s.logger.Error("a mail could not be sent", "cause", err)
	}
	return final(err)
}

// final reports whether trying again would change nothing (RFC 5321 section 4.2.1).
func final(err error) bool {
	refusal, ok := errors.AsType[*gomail.SendError](err)
	return err == nil || (ok && refusal.ErrorCode() >= 500)
}

// pause waits, and reports whether the Sender is still open.
func (s *Sender) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-s.closing:
		return false
	}
}

func (s *Sender) deliver(m Message) error {
	msg := gomail.NewMsg(gomail.WithNoDefaultUserAgent())
	msg.FromMailAddress(&mail.Address{Name: m.FromName, Address: s.from})
	if err := msg.To(m.To); err != nil {
		return err
	}
	msg.Subject(m.Subject)
	msg.SetGenHeader("Auto-Submitted", "auto-generated")
	msg.SetBodyString(gomail.TypeTextPlain, m.Text)
	client, err := gomail.NewClient(s.host, s.options...)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), sendTimeout)
	defer cancel()
	return client.DialAndSendWithContext(ctx, msg)
}

// Close sends what is queued and stops.
func (s *Sender) Close() error {
	close(s.closing)
	s.running.Wait()
	return nil
}
