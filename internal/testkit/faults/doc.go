// Package faults is the fault harness. It has only tests, which run on Linux and on request:
//
//	go test ./internal/testkit/faults -v -round short    # on kfake
//	scripts/faults.sh                            # the long round, on Apache Kafka
//
// A scenario runs the real binary, alone, with a standby or with shards, under a steady stream,
// and deals it one fault after another. Each instance reaches the brokers through a proxy of its own,
// which can cut it off, throttle it, hold a request back, or name the moment at which an epoch is half written.
// At the end, package audit checks every record that was published.
//
// The seed fixes the stream and the order of the faults, but not the timing.
package faults
