// Package schemas runs the real daemon beside a schema registry on loopback. It has only tests.
//
// One needs STARLING_TEST_PYTHON to name an interpreter with confluent-kafka's serializers.
package schemas
