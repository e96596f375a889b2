// Package webhooks tests webhooks, and the outbox that carries them, mail and
// logout notices.
package webhooks
