package config

import (
	"math"
	"time"
)

// A Group names settings that a command takes together. The name of a single
// setting, such as "input-topic", is a Group as well.
type Group string

// The groups, in the order of help texts and docs.
const (
	Kafka      Group = "Kafka"      // brokers, TLS and SASL
	Topics     Group = "Topics"     // their names, and the shape of those that Starling creates
	Storage    Group = "Storage"    // the data folder
	Clustering Group = "Clustering" // the objective and the algorithm
	Epochs     Group = "Epochs"     // how the clustering follows a stream, live or replayed
	Daemon     Group = "Daemon"     // pace, delivery and election
	Formats    Group = "Formats"    // how input is read
	HTTP       Group = "HTTP"       // lookups, metrics and the live page
	Logging    Group = "Logging"    // level and format
)

// A setting ties a name to a field of one Config.
type setting struct {
	group Group
	name  string
	value value
	usage string
}

// fileSuffix makes, of a secret's name, the name of the setting that reads it from a file.
const fileSuffix = "-file"

// settings is the one list from which flags, variables, keys and docs are made.
func (c *Config) settings() []setting {
	return []setting{
		{Kafka, "brokers", brokers(&c.Brokers), "Brokers to connect to, as host:port, comma-separated."},
		{Kafka, "tls", boolean(&c.TLS), "Connect over TLS. Any other tls setting implies it."},
		{Kafka, "tls-ca", text(&c.TLSCA, "file"), "PEM certificates to trust in place of the system's."},
		{Kafka, "tls-cert", text(&c.TLSCert, "file"), "PEM client certificate."},
		{Kafka, "tls-key", text(&c.TLSKey, "file"), "PEM key of the client certificate."},
		{Kafka, "tls-server-name", text(&c.TLSServerName, "host"), "Name to expect in the brokers' certificates, if not their host."},
		{Kafka, "sasl-mechanism", optional(choice(&c.SASLMechanism, "plain", "scram-sha-256", "scram-sha-512", "oauthbearer"), &c.SASLMechanism), "How to authenticate: plain, scram-sha-256, scram-sha-512 or oauthbearer."},
		{Kafka, "sasl-user", text(&c.SASLUser, "name"), "User to authenticate as."},
		{Kafka, "sasl-password", secret(&c.SASLPassword), "The user's password."},
		{Kafka, "sasl-password-file", secretFile(&c.SASLPassword), "File that holds the user's password."},
		{Kafka, "oauth-token-url", webAddress(&c.OAuthTokenURL), "Token endpoint for OIDC client credentials, under oauthbearer."},
		{Kafka, "oauth-client-id", text(&c.OAuthClientID, "name"), "Client id for the token endpoint."},
		{Kafka, "oauth-client-secret", secret(&c.OAuthClientSecret), "The client's secret."},
		{Kafka, "oauth-client-secret-file", secretFile(&c.OAuthClientSecret), "File that holds the client's secret."},
		{Kafka, "oauth-scope", text(&c.OAuthScope, "scopes"), "Scopes to ask the token endpoint for, with spaces between them."},
		{Kafka, "oauth-ca", text(&c.OAuthCA, "file"), "PEM certificates to trust for the token endpoint, in place of the system's."},
		{Kafka, "oauth-token-file", text(&c.OAuthTokenFile, "file"), "File that another program keeps a current token in."},
		{Kafka, "oauth-token-command", text(&c.OAuthTokenCommand, "command"), "Command that prints a current token."},
		{Kafka, "oauth-extensions", pairs(&c.OAuthExtensions), "SASL extensions to send with the token, as name=value, comma-separated."},

		{Topics, "input-topic", topic(&c.InputTopic), "Topic of edge events. The daemon waits for it if it is missing."},
		{Topics, "sources", sourceList(&c.Sources), "Several input topics, each with its own settings of the group Formats, as a YAML list."},
		{Topics, "output-topic", topic(&c.OutputTopic), "Compacted topic of cluster assignments."},
		{Topics, "epoch-topic", optional(topic(&c.EpochTopic), &c.EpochTopic), "Topic of epoch records. By default the output topic plus .epochs."},
		{Topics, "rejected-topic", optional(topic(&c.RejectedTopic), &c.RejectedTopic), "Topic of unusable input. By default the output topic plus .rejected."},
		{Topics, "history-topic", optional(topic(&c.HistoryTopic), &c.HistoryTopic), "Topic of births, merges, splits and ends of clusters. By default the output topic plus .history."},
		{Topics, "partitions", count(&c.Partitions, math.MaxInt16), "Partitions of an input or output topic that Starling creates."},
		{Topics, "replication-factor", orNone(count(&c.ReplicationFactor, math.MaxInt16), &c.ReplicationFactor), "Replicas of the topics that Starling creates. By default the broker decides."},

		{Storage, "data-dir", required(text(&c.DataDir, "folder")), "Folder of the store. Each instance needs its own."},

		{Clustering, "objective", optional(choice(&c.Objective, "balanced", "normalized", "modularity", "cpm"), &c.Objective), "What to maximise: balanced, normalized, modularity or cpm. By default balanced, but normalized with a numeric lambda, the paper's algorithm or vertex weights."},
		{Clustering, "resolution", orUnset(&c.Resolution, positive), "Resolution of modularity or cpm; higher gives smaller clusters. 1 by default."},
		{Clustering, "algorithm", choice(&c.Algorithm, "refined", "paper"), "Either refined, or paper: the bipartite reduction and greedy CVWAP alone."},
		{Clustering, "lambda", lambda(&c.Lambda), "Gain per cluster; lower gives larger clusters. With auto, a value chosen by the modularity that it gives, or 0 under the paper's algorithm."},
		{Clustering, "levels", risingNumbers(&c.Levels), "Finer levels below the main one, as the lambda of each, comma-separated and rising."},
		{Clustering, "vertex-weight", choice(&c.VertexWeight, "degree", "unit", "given"), "What a vertex weighs: degree, unit (clusters by edge density) or given (1 where none is given)."},
		{Clustering, "max-cluster-size", orNone(count(&c.MaxClusterSize, math.MaxInt32), &c.MaxClusterSize), "Most vertices in a cluster. No limit by default."},
		{Clustering, "min-cluster-size", orNone(count(&c.MinClusterSize, math.MaxInt32), &c.MinClusterSize), "A cluster with fewer vertices joins the neighbour where that loses least. No limit by default."},
		{Clustering, "max-degree", orNone(count(&c.MaxDegree, math.MaxInt32), &c.MaxDegree), "A vertex with more neighbours is a cluster of its own, and its edges join no others. No limit by default."},
		{Clustering, "seed", seed(&c.Seed), "Seed of the colouring and of ties. The same seed gives the same clusters."},

		{Epochs, "stability", nonNegative(&c.Stability), "How much a change must gain before vertices move. 0 takes every gain; higher moves fewer vertices."},
		{Epochs, "edge-ttl", orNone(duration(&c.EdgeTTL, time.Millisecond), &c.EdgeTTL), "Remove an edge that was not added again for this long, by record time or time-field, such as 30d. Never by default."},

		{Daemon, "interval", duration(&c.Interval, time.Millisecond), "Time between epochs while events arrive."},
		{Daemon, "recompute-interval", duration(&c.RecomputeInterval, time.Millisecond), "Longest time between full runs from a snapshot, while the graph changes."},
		{Daemon, "delivery", choice(&c.Delivery, "idempotent", "transactional"), "Either idempotent, which any client can read, or transactional: atomic epochs and fencing."},
		{Daemon, "group", text(&c.Group, "name"), "Consumer group that elects the publishing instance and shows its lag. By default starling. plus the output topic."},
		{Daemon, "session-timeout", duration(&c.SessionTimeout, 100*time.Millisecond), "How long a silent leader keeps its role. Must be within the broker's limits for groups."},
		{Daemon, "accept-gap", boolean(&c.AcceptGap), "Go on although input events expired unread. The graph then lacks them."},
		{Daemon, "outbox-mib", count(&c.OutboxMiB, 1<<20), "MiB of rejected messages that may wait in the store to be published. Beyond that, ingestion waits for them."},
		{Daemon, "sharded", boolean(&c.Sharded), "Make each partition of the input a graph of its own, and share the graphs among the instances of the group."},
		{Daemon, "standbys", orNone(count(&c.Standbys, math.MaxInt16), &c.Standbys), "Warm copies of each shard on other instances. None by default."},
		{Daemon, "handover-timeout", duration(&c.HandoverTimeout, time.Millisecond), "How long an instance that is told to stop goes on publishing its shards while the others catch up with them."},
		{Daemon, "advertise", optional(reachableAddress(&c.Advertise), &c.Advertise), "Address at which the other instances of a sharded group reach this one's lookups. By default that of listen, on the interface that leads to Kafka."},
		{Daemon, "embedded", boolean(&c.Embedded), "Start a broker inside Starling, on loopback at the port of --brokers, with its data under the data folder."},

		{Formats, "format", choice(&c.Format, "auto", "json", "text", "debezium", "neo4j"), "Format of events: auto, json, text, debezium or neo4j."},
		{Formats, "u-field", text(&c.UField, "path"), "Dotted path or column of an edge's first end."},
		{Formats, "v-field", text(&c.VField, "path"), "Dotted path or column of an edge's second end."},
		{Formats, "op-field", text(&c.OpField, "path"), "Dotted path or column of the operation, or none."},
		{Formats, "weight-field", text(&c.WeightField, "path"), "Dotted path or column of the weight, or none."},
		{Formats, "id-field", text(&c.IDField, "path"), "Dotted path or column of an edge's own id, or none. Several, comma-separated, make a composite id."},
		{Formats, "time-field", text(&c.TimeField, "path"), "Dotted path or column of each event's time. By default a message has its record's time."},
		{Formats, "time-unit", optional(choice(&c.TimeUnit, "s", "ms", "us", "ns", "d", "excel"), &c.TimeUnit), "Unit of times that are numbers: s, ms, us, ns, d or excel. By default their size tells."},
		{Formats, "u-prefix", text(&c.UPrefix, "text"), "Put before the id of each edge's first end, such as account:, so that account 7 is not device 7."},
		{Formats, "v-prefix", text(&c.VPrefix, "text"), "Put before the id of each edge's second end."},
		{Formats, "repeats", optional(choice(&c.Repeats, "last", "sum"), &c.Repeats), "What another add of a pair without an id does: last (the default) replaces its weight, and sum adds to it."},
		{Formats, "directed", boolean(&c.Directed), "Take a to b and b to a as two edges, whose weights add up."},
		{Formats, "min-weight", orUnset(&c.MinWeight, nonNegative), "An add that weighs less, or is not positive, removes its edge."},
		{Formats, "map", program(&c.Map), "A jq program, or @FILE, that turns each message or row into zero or more events."},
		{Formats, "registry-url", webAddress(&c.RegistryURL), "Schema registry for keys and values in Avro, Protobuf or JSON Schema."},
		{Formats, "registry-user", text(&c.RegistryUser, "name"), "User for the registry's basic authentication."},
		{Formats, "registry-password", secret(&c.RegistryPassword), "That user's password."},
		{Formats, "registry-password-file", secretFile(&c.RegistryPassword), "File that holds that user's password."},
		{Formats, "registry-ca", text(&c.RegistryCA, "file"), "PEM certificates to trust for the registry, in place of the system's."},
		{Formats, "registry-cert", text(&c.RegistryCert, "file"), "PEM client certificate for the registry."},
		{Formats, "registry-key", text(&c.RegistryKey, "file"), "PEM key of that certificate."},

		{HTTP, "listen", optional(listenAddress(&c.Listen), &c.Listen), "Address of the lookups, metrics and live page. Empty turns HTTP off."},
		{HTTP, "http-token", secret(&c.HTTPToken), "Bearer token that every route but the health routes then asks for."},
		{HTTP, "http-token-file", secretFile(&c.HTTPToken), "File that holds the bearer token."},
		{HTTP, "pprof", boolean(&c.Pprof), "Serve Go's profiles under /debug/pprof/."},

		{Logging, "log-level", choice(&c.LogLevel, "debug", "info", "warn", "error"), "Least severe level to log: debug, info, warn or error."},
		{Logging, "log-format", choice(&c.LogFormat, "auto", "json", "text"), "Either json, text, or auto: text on a terminal and JSON elsewhere."},
	}
}
