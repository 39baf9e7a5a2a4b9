// Package e2e tests the built binary from outside, as its users run it. It has only tests.
//
// Most run on kfake, and on Apache Kafka when STARLING_TEST_BROKERS is set. Those that need
// Apache Kafka, kcat or the reference data beside the checkout skip without them.
package e2e
