package config

import (
	"fmt"
	"regexp"
	"strings"
)

const variablePrefix = "STARLING_"

// Kubernetes gives every pod such variables for each Service in its namespace, so a
// Service called "starling" or "starling-metrics" must not stop the daemon.
var serviceVariable = regexp.MustCompile(`^[A-Z0-9_]*_(` +
	`SERVICE_HOST=|` +
	`SERVICE_PORT(_[A-Z0-9_]+)?=|` +
	`PORT=(tcp|udp|sctp)://|` +
	`PORT_[0-9]+_(TCP|UDP|SCTP)(_PROTO|_PORT|_ADDR)?=)`)

func variableName(name string) string {
	return variablePrefix + strings.ToUpper(strings.ReplaceAll(name, "-", "_"))
}

func readEnvironment(environ []string) (layer, error) {
	found := layer{}
	for _, pair := range environ {
		variable, text, _ := strings.Cut(pair, "=")
		name, ours := strings.CutPrefix(variable, variablePrefix)
		if !ours || strings.HasPrefix(name, "TEST_") || serviceVariable.MatchString(pair) {
			continue
		}
		if _, known := lookUp(name); !known && canonical(name) != configName {
			return nil, fmt.Errorf("the variable %s is not a setting: %s", variable, advice(name, variableName))
		}
		found[canonical(name)] = entry{text, variable}
	}
	return found, nil
}
