package pipeline

import (
	"fmt"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/engine"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/wiring"
)

// resume starts the engine from what the topics hold, on the loan of a graph with the given checksum.
func (l *leader) resume(checksum string) {
	cfg := l.withPublishedObjective(l.publisher.Last())
	l.settings = settingsOf(cfg)

	var priors []engine.Prior
	for _, level := range l.term.Baselines() {
		prior := engine.Prior{Assignments: level.Assignments, FirstID: l.term.FirstID()}
		if level.Last != nil {
			prior.Last = &level.Last.Measures
			prior.SameSettings = level.Last.Settings == l.settings
			prior.SameGraph = level.Finished && level.Last.Checksum == checksum
		}
		priors = append(priors, prior)
	}
	priors[0].Levels = priors[1:]
	l.engine = engine.New(l.state.loan, engine.Options{Algo: wiring.Algo(cfg), Levels: cfg.Levels, Stability: cfg.Stability}, priors[0])
}

// withPublishedObjective returns the settings to cluster by. Where none names the objective,
// an output that was published under normalized stays so, and an upgrade moves no vertex.
func (p *Pipeline) withPublishedObjective(last *message.Epoch) config.Config {
	const normalized = "normalized"
	cfg := p.cfg
	wasNormalized := last != nil && (last.ObjectiveName == "" || last.ObjectiveName == normalized)
	if cfg.Objective != "" || cfg.ObjectiveInUse() == normalized || !wasNormalized {
		return cfg
	}
	cfg.Objective = normalized
	p.switchAdvice.Do(func() {
		p.log.Info("keeping the objective normalized, under which the output was published, so that no vertex moves. " +
			"--objective balanced switches to the default and publishes the difference; --objective normalized ends this note")
	})
	return cfg
}

// settingsOf names the settings whose change calls for a new clustering. Settings with one meaning have one
// text, in every release: a later setting is left out while it has the value that earlier ones implied.
// Levels are no part of it, since the engine compares each with its own topic.
func settingsOf(cfg config.Config) string {
	text := fmt.Sprintf("algorithm=%s lambda=%s vertex-weight=%s max-cluster-size=%d seed=%d",
		cfg.Algorithm, cfg.Lambda, cfg.VertexWeight, cfg.MaxClusterSize, cfg.Seed)
	if objective := cfg.ObjectiveInUse(); objective != "normalized" {
		text += " objective=" + objective
	}
	if cfg.Resolution != nil && *cfg.Resolution != 1 {
		text += fmt.Sprint(" resolution=", *cfg.Resolution)
	}
	if cfg.MinClusterSize > 1 {
		text += fmt.Sprint(" min-cluster-size=", cfg.MinClusterSize)
	}
	if cfg.MaxDegree > 0 {
		text += fmt.Sprint(" max-degree=", cfg.MaxDegree)
	}
	return text
}
