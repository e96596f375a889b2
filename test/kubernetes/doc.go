// Package kubernetes gives ID tokens of the real executable to the authenticator
// of Kubernetes' API server. It imports nothing of Grantkeep, so that the two
// modules' dependencies move apart.
package kubernetes
