// Package algo clusters undirected graphs by the objective of Łącki, Mirrokni and Sohler,
// "Constant Approximation for Normalized Modularity and Associations Clustering".
//
// # Objective
//
// With a(C) the weight of the edges inside a cluster C and w(C) the weight of its vertices,
//
//	Q^λ = Σ_C (λ + 2·a(C)/w(C)).
//
// λ is the gain per cluster: the lower it is, the larger the clusters. When vertices weigh their
// degree, Q⁰ is the normalized association and Q⁻¹ is minus the normalized cut. When they weigh 1,
// Q⁰ is twice the sum of the clusters' densities.
//
// [Balanced] adds modularity to Q^λ, and is what most graphs want. [Modularity] and [CPM] are the
// objectives of the Leiden algorithm. See [Objective].
//
// # Use
//
// [Cluster] finds a partition, [ClusterLevels] finer ones inside it, [Refine] improves a given one,
// and [Measure] scores any. [Certify] bounds the best Q^λ, and [Sweep] shows the trade-off over λ.
//
// Except under Options.K, each connected component is searched alone.
// Every cluster that the package returns is connected. A result depends on the graph and the
// [Options] alone: not on the number of threads, the order of a neighbour list or, given
// [Graph.Keys], the numbering of the vertices. Effort is counted in edges visited, never in time.
// All functions are safe for concurrent use, and return the context's error soon after it ends.
package algo

// A guide to the files, in the order of a run:
//
//	problem.go, subgraph.go      check the input; leave out hubs, or the edges between parents
//	contraction.go               vertices that stand for parts of a larger graph
//	components.go, enumerate.go  one component at a time; the smallest by trying all partitions
//	paper.go, layout.go          the reduction and the greedy; label propagation from their stars
//	network.go                   the canonical copy that the search works on
//	partition.go, connect.go     the gain of a move; the connected parts of clusters
//	moves.go, batches.go         sweeps of moves, on one worker and on all
//	subdivide.go, hierarchy.go   groups inside clusters; their contraction
//	coarseedges.go               the edges of a contraction
//	search.go, incumbent.go      one cycle; the best partition so far
//	schedule.go, solver.go       how many cycles, and at what temperature
//	forecast.go, auto.go         the choice of λ
//	balanced.go                  the start and the choice of λ under Balanced
//	merge.go, kclusters.go       exactly k clusters
//	sizes.go                     the limits on a cluster's size
//	bound.go, certificate.go     the two bounds
