// Planted prints the graph of bench/speed with so many edges, as CSV.
package main

import (
	"bufio"
	"flag"
	"fmt"
	"log"
	"os"

	"github.com/starling-graph/starling/internal/testkit/planted"
)

func main() {
	edges := flag.Int("edges", 1_000_000, "the number of edges, at ten for each vertex")
	flag.Parse()
	out := bufio.NewWriter(os.Stdout)
	for _, e := range planted.New(*edges/10, 20, 5000).Grow(*edges) {
		_, _ = fmt.Fprintf(out, "%d,%d\n", e[0], e[1]) // Flush returns the error
	}
	if err := out.Flush(); err != nil {
		log.Fatal(err)
	}
}
