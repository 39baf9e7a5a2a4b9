package wiring

import (
	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/format"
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
	}
}
