// Package wiring turns settings into each package's own options,
// so that those packages and config need not know each other.
package wiring
