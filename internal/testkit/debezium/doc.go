// Package debezium runs the daemon between real PostgreSQL, Debezium and a Kafka Connect sink,
// with the settings of examples/postgres, and compares its graph with SQL's. It has only tests.
//
// That needs what scripts/connect.sh needs, and STARLING_TEST_CONNECT to name a folder for it.
package debezium
