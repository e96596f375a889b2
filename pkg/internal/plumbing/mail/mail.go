// Package mail takes plain-text mail for the queue, and hands it to the operator's
// SMTP server. It imports only tenants.
package mail

import (
	"context"
	"time"

	"github.com/grantkeep/grantkeep/tenants"
)

const queueTimeout = 10 * time.Second

// Message is one mail. FromName and Subject may hold anyone's text. Its JSON
// form is stored, so its fields keep their names.
type Message struct {
	// Tenant is in whose name it is sent, and whose share of the queue it takes.
	Tenant                               tenants.ID
	To, FromName, ReplyTo, Subject, Text string
	// ExpiresAt, if set, is when the mail is no longer worth sending.
	ExpiresAt time.Time
}

// Sender takes mail for sending.
type Sender struct {
	queue func(context.Context, Message) error
}

// NewSender returns a Sender that gives each message to queue, to be stored.
func NewSender(queue func(context.Context, Message) error) *Sender { return &Sender{queue} }

// Send stores a message, which is then sent at least once. Call it outside any
// transaction. One without To takes the same work, fails in the same ways and goes
// nowhere: callers send that when there is nobody to write to, so that their reply
// tells nothing.
func (s *Sender) Send(ctx context.Context, m Message) error {
	// The mail's cause stands, even if the caller has hung up.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), queueTimeout)
	defer cancel()
	return s.queue(ctx, m)
}
