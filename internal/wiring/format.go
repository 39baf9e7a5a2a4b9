package wiring

import (
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format"
	"github.com/starling-graph/starling/internal/format/registry"
)

// Format returns the options for reading events.
func Format(cfg config.Config) format.Options {
	return format.Options{
		Format:      cfg.Format,
		UField:      cfg.UField,
		VField:      cfg.VField,
		OpField:     cfg.OpField,
		WeightField: cfg.WeightField,
		IDField:     cfg.IDField,
		TimeField:   cfg.TimeField,
		TimeUnit:    cfg.TimeUnit,
		UPrefix:     cfg.UPrefix,
		VPrefix:     cfg.VPrefix,
		Repeats:     cfg.Repeats,
		Directed:    cfg.Directed,
		MinWeight:   cfg.MinWeight,
		Map:         cfg.Map,
		Registry: registry.Options{
			URL: cfg.RegistryURL, User: cfg.RegistryUser, Password: cfg.RegistryPassword.Reveal(),
			CA: cfg.RegistryCA, Cert: cfg.RegistryCert, Key: cfg.RegistryKey,
		},
	}
}
