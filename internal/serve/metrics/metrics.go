// Package metrics defines the daemon's Prometheus metrics.
package metrics

import (
	"iter"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/starling-graph/starling/internal/message"
)

// The outcomes of an event.
const (
	Changed   = "changed"
	Unchanged = "unchanged"
	SelfLoop  = "self_loop"
	Expired   = "expired"
)

// Metrics records what the daemon does. It is safe for concurrent use.
type Metrics struct {
	events, rejected                   *prometheus.CounterVec
	epochs, changes, repairs           prometheus.Counter
	lag, sourceLag, role               *prometheus.GaugeVec
	storeSize, outboxSize, publishedAt prometheus.Gauge
	cluster, publish, recompute        prometheus.Histogram
	epoch                              *epochCollector
	roles                              []string
}

// New registers the metrics of one pipeline. The roles are
// all that Role may be given.
func New(registry prometheus.Registerer, roles ...string) *Metrics {
	with := promauto.With(registry)
	counter := func(name, help string) prometheus.CounterOpts { return prometheus.CounterOpts{Name: name, Help: help} }
	gauge := func(name, help string) prometheus.GaugeOpts { return prometheus.GaugeOpts{Name: name, Help: help} }
	seconds := func(name, help string) prometheus.Histogram {
		return with.NewHistogram(prometheus.HistogramOpts{Name: name, Help: help, Buckets: prometheus.ExponentialBuckets(0.001, 2, 20)})
	}

	m := &Metrics{
		events:   with.NewCounterVec(counter("starling_events_total", "Events applied to the graph, and edges expired, by outcome."), []string{"outcome"}),
		rejected: with.NewCounterVec(counter("starling_rejected_messages_total", "Unusable input messages, by reason."), []string{"reason"}),
		epochs:   with.NewCounter(counter("starling_published_epochs_total", "Epochs that this instance published.")),
		changes:  with.NewCounter(counter("starling_published_changes_total", "Changes of assignment that this instance published.")),
		repairs:  with.NewCounter(counter("starling_published_repairs_total", "Records that mended the output topic.")),

		lag:         with.NewGaugeVec(gauge("starling_input_lag_records", "Offsets of the first source not yet read, by partition."), []string{"partition"}),
		sourceLag:   with.NewGaugeVec(gauge("starling_source_lag_records", "Offsets of each source not yet read, by topic and partition."), []string{"topic", "partition"}),
		role:        with.NewGaugeVec(gauge("starling_role", "1 for the role of this instance, 0 for the others."), []string{"role"}),
		storeSize:   with.NewGauge(gauge("starling_store_size_bytes", "Size of the store's file.")),
		outboxSize:  with.NewGauge(gauge("starling_outbox_bytes", "Size of the rejected messages that wait in the store to be published.")),
		publishedAt: with.NewGauge(gauge("starling_last_published_timestamp_seconds", "When this instance last published an epoch; 0 if never.")),

		cluster:   seconds("starling_epoch_duration_seconds", "Time from an epoch's snapshot to its list of changes."),
		publish:   seconds("starling_publish_duration_seconds", "Time taken to publish an epoch."),
		recompute: seconds("starling_recompute_duration_seconds", "Time taken by a full run in the background."),
		epoch:     newEpochCollector(),
		roles:     roles,
	}
	registry.MustRegister(m.epoch)

	// A series that starts at 0 lets rate() see its first rise.
	for _, outcome := range []string{Changed, Unchanged, SelfLoop, Expired} {
		m.Events(outcome, 0)
	}
	return m
}

// FailedShards returns a registry that marks the shards which had to stop.
func FailedShards(shards iter.Seq[int32]) *prometheus.Registry {
	registry := prometheus.NewRegistry()
	failed := promauto.With(registry).NewGaugeVec(
		prometheus.GaugeOpts{Name: "starling_shard_failed", Help: "1 for a shard that had to stop on this instance."}, []string{"shard"})
	for shard := range shards {
		failed.WithLabelValues(strconv.Itoa(int(shard))).Set(1)
	}
	return registry
}

// Events counts n events with one outcome.
func (m *Metrics) Events(outcome string, n int) { m.events.WithLabelValues(outcome).Add(float64(n)) }

// Rejected counts an unusable message.
func (m *Metrics) Rejected(reason string) { m.rejected.WithLabelValues(reason).Inc() }

// Lag sets the lag of each partition, of the first source and of all by topic.
func (m *Metrics) Lag(first message.Offsets, sources map[string]message.Offsets) {
	for partition, records := range first {
		m.lag.WithLabelValues(strconv.Itoa(int(partition))).Set(float64(records))
	}
	for topic, lag := range sources {
		for partition, records := range lag {
			m.sourceLag.WithLabelValues(topic, strconv.Itoa(int(partition))).Set(float64(records))
		}
	}
}

// Epoch sets the gauges of the latest epoch, whichever instance published it.
func (m *Metrics) Epoch(record message.Epoch) { m.epoch.last.Store(&record) }

// Published counts an epoch that this instance published.
func (m *Metrics) Published(record message.Epoch, repairs int, took time.Duration) {
	m.epochs.Inc()
	m.changes.Add(float64(record.Changed))
	m.repairs.Add(float64(repairs))
	m.cluster.Observe(record.Seconds)
	m.publish.Observe(took.Seconds())
	m.publishedAt.SetToCurrentTime()
}

// Recomputed counts a full run.
func (m *Metrics) Recomputed(took time.Duration) { m.recompute.Observe(took.Seconds()) }

// Role sets the instance's role.
func (m *Metrics) Role(role string) {
	for _, other := range m.roles {
		if other != role {
			m.role.WithLabelValues(other).Set(0)
		}
	}
	m.role.WithLabelValues(role).Set(1)
}

// StoreSize sets the size of the store and of its outbox, in bytes.
func (m *Metrics) StoreSize(store, outbox int64) {
	m.storeSize.Set(float64(store))
	m.outboxSize.Set(float64(outbox))
}
