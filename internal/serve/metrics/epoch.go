package metrics

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/starling-graph/starling/internal/message"
)

// An epochCollector reports the latest epoch record. A scrape sees the figures of one
// epoch, and none before the first, when zeros would read as an empty graph.
type epochCollector struct {
	last   atomic.Pointer[message.Epoch]
	gauges []epochGauge
	bound  *prometheus.Desc
}

type epochGauge struct {
	desc  *prometheus.Desc
	value func(*message.Epoch) float64
}

func newEpochCollector() *epochCollector {
	c := &epochCollector{
		bound: prometheus.NewDesc("starling_objective_upper_bound", "Proven bound on the objective, as of the latest full run.", nil, nil),
	}
	add := func(name, help string, value func(*message.Epoch) float64) {
		c.gauges = append(c.gauges, epochGauge{prometheus.NewDesc(name, help, nil, nil), value})
	}
	add("starling_epoch", "Number of the latest epoch.", func(e *message.Epoch) float64 { return float64(e.Epoch) })
	add("starling_term", "Term of the leader that published the latest epoch.", func(e *message.Epoch) float64 { return float64(e.Term) })
	add("starling_vertices", "Vertices in the latest epoch.", func(e *message.Epoch) float64 { return float64(e.Vertices) })
	add("starling_edges", "Edges in the latest epoch.", func(e *message.Epoch) float64 { return float64(e.Edges) })
	add("starling_clusters", "Clusters in the latest epoch.", func(e *message.Epoch) float64 { return float64(e.Clusters) })
	add("starling_lambda", "Gain per cluster in the objective.", func(e *message.Epoch) float64 { return e.Lambda })
	add("starling_objective", "Objective of the latest epoch.", func(e *message.Epoch) float64 { return e.Objective })
	add("starling_score", "Value of what is maximised, in the latest epoch.", func(e *message.Epoch) float64 { return e.Score })
	add("starling_modularity", "Newman's modularity of the latest epoch.", func(e *message.Epoch) float64 { return e.Modularity })
	add("starling_normalized_cut", "Normalized cut of the latest epoch.", func(e *message.Epoch) float64 { return e.NCut })
	return c
}

func (c *epochCollector) Describe(descs chan<- *prometheus.Desc) {
	for _, gauge := range c.gauges {
		descs <- gauge.desc
	}
	descs <- c.bound
}

func (c *epochCollector) Collect(metrics chan<- prometheus.Metric) {
	last := c.last.Load()
	if last == nil {
		return
	}
	for _, gauge := range c.gauges {
		metrics <- prometheus.MustNewConstMetric(gauge.desc, prometheus.GaugeValue, gauge.value(last))
	}
	if last.UpperBound != nil {
		metrics <- prometheus.MustNewConstMetric(c.bound, prometheus.GaugeValue, *last.UpperBound)
	}
}
