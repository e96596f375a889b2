// Package model holds a server, through seeded random sequences of sign-ins,
// token requests, logouts and administrators' changes, to a small model of what
// must be alive, what must be dead, and how wide a token may be.
//
// rules_test.go is the model. A failure prints its steps and how to repeat them.
// To search further:
//
//	go test ./test/model -seed 100 -seeds 50 -steps 500
package model
