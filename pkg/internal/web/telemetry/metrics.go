package telemetry

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/grantkeep/grantkeep/pkg/internal/plumbing/oautherr"
	"github.com/grantkeep/grantkeep/tenants"
)

const (
	namespace = "grantkeep"
	// other is the label of whatever has none of its own.
	other = "other"
)

func (t *Telemetry) counters(name, help string, labels ...string) *prometheus.CounterVec {
	vec := prometheus.NewCounterVec(prometheus.CounterOpts{Namespace: namespace, Name: name, Help: help}, labels)
	t.Collect(vec)
	return vec
}

// closedSet holds a counter for each value that a label may have. They start
// at zero, so that a rate sees their first step.
type closedSet map[string]prometheus.Counter

func newClosedSet(vec *prometheus.CounterVec, values ...string) closedSet {
	set := closedSet{}
	for _, value := range append(values, other) {
		set[value] = vec.WithLabelValues(value)
	}
	return set
}

func (s closedSet) count(value string) {
	counter, ok := s[value]
	if !ok {
		counter = s[other]
	}
	counter.Inc()
}

func (t *Telemetry) countProtocol() {
	t.tokens = newClosedSet(t.counters("tokens_issued_total", "Successful replies of the token endpoint.", "grant_type"),
		tenants.GrantAuthorizationCode, tenants.GrantRefreshToken, tenants.GrantClientCredentials, tenants.GrantPassword, tenants.GrantDeviceCode)
	t.refusals = newClosedSet(t.counters("oauth_errors_total", "Error replies of the tenants' JSON endpoints.", "error"),
		oautherr.InvalidRequest, oautherr.InvalidClient, oautherr.InvalidGrant, oautherr.InvalidScope, oautherr.UnauthorizedClient,
		oautherr.UnsupportedGrantType, oautherr.AccessDenied, oautherr.ServerError, oautherr.TemporarilyUnavailable,
		oautherr.InvalidToken, oautherr.InsufficientScope, oautherr.InvalidTarget, oautherr.InvalidDPoPProof, oautherr.UseDPoPNonce,
		oautherr.AuthorizationPending, oautherr.SlowDown, oautherr.ExpiredToken, oautherr.InvalidRedirectURI, oautherr.InvalidClientMetadata)
}

// Issued counts a token. Extension grants count as "other".
func (t *Telemetry) Issued(grantType string) { t.tokens.count(grantType) }

// Refused counts an OAuth error. Codes of a plugin's own count as "other".
func (t *Telemetry) Refused(code string) { t.refusals.count(code) }

// JobFailures returns the function that counts a failure of one of the jobs.
func (t *Telemetry) JobFailures(jobs []string) (count func(job string)) {
	return newClosedSet(t.counters("job_failures_total", "Failed rounds of background work.", "job_name"), jobs...).count
}

// WatchCache reports how long ago the database confirmed the cache.
func (t *Telemetry) WatchCache(age func() time.Duration) {
	t.Collect(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Namespace: namespace, Name: "cache_age_seconds", Help: "Time since the database last confirmed this node's cache.",
	}, func() float64 { return age().Seconds() }))
}

// WatchPlugins reports the restarts of each installed plugin.
func (t *Telemetry) WatchPlugins(restarts func() map[string]int) {
	desc := prometheus.NewDesc(namespace+"_plugin_restarts_total", "Starts of a plugin's process after its first.", []string{"plugin"}, nil)
	t.Collect(prometheus.CollectorFunc(func(metrics chan<- prometheus.Metric) {
		for plugin, n := range restarts() {
			metrics <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, float64(n), plugin)
		}
	}))
}
