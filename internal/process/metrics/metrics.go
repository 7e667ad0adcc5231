// Package metrics counts requests and events for Prometheus. It uses VictoriaMetrics' library,
// which writes the same text format as Prometheus' own and spares the binary protobuf.
//
// No label takes its value from a request or a tenant, so the number of series is bounded by the
// program: its routes, statuses and event types.
package metrics

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/VictoriaMetrics/metrics"

	"authflow/internal/outbound/events"
)

var durationBuckets = []float64{.001, .005, .025, .1, .25, 1, 5}

// Metrics is the registry of one process.
type Metrics struct {
	set              *metrics.Set
	tenants, current *metrics.Gauge
}

// New returns metrics at zero.
func New() *Metrics {
	metrics.ExposeMetadata(true)
	set := metrics.NewSet()
	m := &Metrics{set, set.NewGauge("authflow_tenants", nil), set.NewGauge("authflow_config_last_reload_successful", nil)}
	for _, eventType := range events.Types() {
		m.events(eventType) // A series that starts at zero shows its first rise.
	}
	return m
}

// Request counts an answer. The route is a pattern, or empty if none matched.
func (m *Metrics) Request(route string, status int, took time.Duration) {
	label := `{route="` + cmp.Or(route, "unmatched") + `"`
	m.set.GetOrCreateCounter("authflow_http_requests_total" + label + `,status="` + strconv.Itoa(status) + `"}`).Inc()
	m.set.GetOrCreatePrometheusHistogramExt("authflow_http_request_duration_seconds"+label+"}", durationBuckets).Update(took.Seconds())
}

// Event counts an event.
func (m *Metrics) Event(eventType events.Type) { m.events(eventType).Inc() }

func (m *Metrics) events(eventType events.Type) *metrics.Counter {
	return m.set.GetOrCreateCounter(`authflow_events_total{type="` + string(eventType) + `"}`)
}

// Loaded records that a configuration is in force.
func (m *Metrics) Loaded(tenants int) {
	m.tenants.Set(float64(tenants))
	m.current.Set(1)
}

// ReloadFailed records that the file is not what is in force.
func (m *Metrics) ReloadFailed() { m.current.Set(0) }

// Handler serves /metrics.
func (m *Metrics) Handler() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		m.set.WritePrometheus(w)
		metrics.WriteProcessMetrics(w)
	})
	return mux
}
