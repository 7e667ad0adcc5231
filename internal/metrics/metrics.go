// Package metrics counts requests and events for Prometheus.
//
// No label takes its value from a request or a tenant, so the number of series is bounded by the
// program: its routes, statuses and event types.
package metrics

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"authflow/internal/events"
)

// Metrics is the registry of one process.
type Metrics struct {
	registry  *prometheus.Registry
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
	events    *prometheus.CounterVec
	tenants   prometheus.Gauge
	current   prometheus.Gauge
}

// New returns metrics at zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	m := &Metrics{
		registry: registry,
		requests: add.NewCounterVec(prometheus.CounterOpts{
			Name: "authflow_http_requests_total", Help: "Requests answered.",
		}, []string{"route", "status"}),
		durations: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "authflow_http_request_duration_seconds", Help: "Time to answer a request.",
			Buckets: []float64{.001, .005, .025, .1, .25, 1, 5},
		}, []string{"route"}),
		events: add.NewCounterVec(prometheus.CounterOpts{
			Name: "authflow_events_total", Help: "Events written to the audit log.",
		}, []string{"type"}),
		tenants: add.NewGauge(prometheus.GaugeOpts{
			Name: "authflow_tenants", Help: "Tenants served, the top level included.",
		}),
		current: add.NewGauge(prometheus.GaugeOpts{
			Name: "authflow_config_last_reload_successful", Help: "0 if the last reload was refused, else 1.",
		}),
	}
	for _, eventType := range events.Types() {
		m.events.WithLabelValues(string(eventType)) // A series that starts at zero shows its first rise.
	}
	return m
}

// Request counts an answer. The route is a pattern, or empty if none matched.
func (m *Metrics) Request(route string, status int, took time.Duration) {
	route = cmp.Or(route, "unmatched")
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
	m.durations.WithLabelValues(route).Observe(took.Seconds())
}

// Event counts an event.
func (m *Metrics) Event(eventType events.Type) { m.events.WithLabelValues(string(eventType)).Inc() }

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
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	return mux
}
