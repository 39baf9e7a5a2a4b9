package subscriber_test

import (
	"context"
	"fmt"
	"log"

	"github.com/starling-graph/starling/subscriber"
)

func Example() {
	brokers, stop := startStarling()
	defer stop()

	s, err := subscriber.New(subscriber.Options{Brokers: brokers, OutputTopic: "clusters"})
	if err != nil {
		log.Print(err)
		return
	}
	defer s.Close()

	clusters := map[string]subscriber.ClusterID{}
	for len(clusters) < 6 { // a service would go on for ever
		update, err := s.Next(context.Background())
		if err != nil {
			log.Print(err)
			return
		}
		for _, change := range update.Changes {
			if change.Cluster == subscriber.NoCluster {
				delete(clusters, change.Vertex)
			} else {
				clusters[change.Vertex] = change.Cluster
			}
		}
		// Here clusters is exactly the clustering of update.Epoch.
	}
	fmt.Println("alice is with bob:", clusters["alice"] == clusters["bob"])
	fmt.Println("alice is with xena:", clusters["alice"] == clusters["xena"])
	// Output:
	// alice is with bob: true
	// alice is with xena: false
}
