package algo_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-graph/starling/algo"
)

// triangles is 0-1-2 and 3-4-5, linked by the edge 2-3.
func triangles() *algo.Graph {
	return &algo.Graph{
		Offsets:   []int{0, 2, 4, 7, 10, 12, 14},
		Neighbors: []int32{1, 2, 0, 2, 0, 1, 3, 2, 4, 5, 3, 5, 3, 4},
	}
}

func ExampleCluster() {
	result, err := algo.Cluster(context.Background(), triangles(), algo.Options{AutoLambda: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, modularity %.3f\n", result.Cluster, result.Modularity)
	// Output: [0 0 0 1 1 1], modularity 0.357
}

func ExampleCluster_exactlyK() {
	result, err := algo.Cluster(context.Background(), triangles(), algo.Options{K: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v, normalized cut %.3f\n", result.Cluster, result.NCut)
	// Output: [0 0 1 2 2 2], normalized cut 1.643
}

func ExampleCluster_balanced() {
	result, err := algo.Cluster(context.Background(), triangles(), algo.Options{Objective: algo.Balanced, AutoLambda: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Cluster)
	// Output: [0 0 0 1 1 1]
}

func ExampleClusterLevels() {
	levels, err := algo.ClusterLevels(context.Background(), triangles(), algo.Options{Objective: algo.CPM, Resolution: 0.1}, -0.3)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(levels[0].Cluster, levels[1].Cluster)
	// Output: [0 0 0 0 0 0] [0 0 0 1 1 1]
}

func ExampleRefine() {
	start := []int32{0, 0, 1, 1, 1, 1}
	result, err := algo.Refine(context.Background(), triangles(), start, algo.Options{Lambda: -0.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Cluster)
	// Output: [0 0 0 1 1 1]
}

func ExampleMeasure() {
	m := algo.Measure(triangles(), []int32{0, 0, 0, 1, 1, 1}, algo.Options{Lambda: -0.5})
	fmt.Printf("objective %.3f, normalized cut %.3f\n", m.Objective, m.NCut)
	// Output: objective 0.714, normalized cut 0.286
}

func ExampleCertify() {
	ctx, g := context.Background(), triangles()
	result, err := algo.Cluster(ctx, g, algo.Options{})
	if err != nil {
		log.Fatal(err)
	}
	certificate, err := algo.Certify(ctx, g, algo.Options{Lambda: result.Lambda})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("scored %.2f; no partition scores above %.2f\n", result.Objective, certificate.UpperBound)
	// Output: scored 1.71; no partition scores above 1.71
}

func ExampleSweep() {
	rows, err := algo.Sweep(context.Background(), triangles(), algo.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, row := range rows {
		fmt.Printf("λ = %v: k = %d, chosen: %v\n", row.Lambda, row.Clusters, row.Chosen)
	}
	// Output:
	// λ = 0: k = 2, chosen: false
	// λ = -0.41: k = 2, chosen: true
	// λ = -0.72: k = 1, chosen: false
}
