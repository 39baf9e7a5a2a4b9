// Package message defines what Starling writes to its topics.
package message

// Headers of published records.
const (
	// TermHeader holds the writer's term in decimal. It is on every record.
	TermHeader = "term"
	// EpochHeader holds a tombstone's epoch in decimal, which has no value to carry it.
	EpochHeader = "epoch"
	// RepairHeader marks an assignment that mends the topic and may repeat a cluster.
	RepairHeader = "repair"
)

// Headers that follow a rejected message's own, to say why and whence it came.
const (
	ReasonHeader    = "reason"
	DetailHeader    = "detail"
	TopicHeader     = "topic"
	TopicIDHeader   = "topic_id"
	PartitionHeader = "partition"
	OffsetHeader    = "offset"
	TimestampHeader = "timestamp"
	// OmittedHeader marks a message too large for the rejected topic, which then holds
	// only these headers. Its value is the message's size in bytes.
	OmittedHeader = "omitted"
)

// A ClusterID names a cluster for as long as it lives. Ids start at 1 and stay below 2^53.
type ClusterID int64

// NoCluster is the cluster of a vertex that is not in the graph. In JSON it is null.
const NoCluster ClusterID = 0

// An Assignment says that a vertex changed cluster.
type Assignment struct {
	Vertex   string    `json:"vertex"`
	Cluster  ClusterID `json:"cluster"`  // NoCluster when the vertex left
	Previous ClusterID `json:"previous"` // NoCluster when the vertex is new
	Epoch    int64     `json:"epoch"`
	// Shard is set only by a subscriber of a sharded output. On the topic, the record's partition says it.
	Shard *int32 `json:"shard,omitempty"`
}

// Offsets map a topic's partitions to the next offset to read.
type Offsets map[int32]int64

// Reached reports whether o is at or past target in every partition.
func (o Offsets) Reached(target Offsets) bool {
	for partition, offset := range target {
		if o[partition] < offset {
			return false
		}
	}
	return true
}

// An Epoch record follows an epoch's assignments.
type Epoch struct {
	Epoch int64 `json:"epoch"`
	// Shard is the graph's number, which is its partition of every topic, and Shards the number of graphs.
	// Both are absent unless the daemon is sharded.
	Shard   *int32 `json:"shard,omitempty"`
	Shards  int    `json:"shards,omitempty"`
	Changed int    `json:"changed"`
	Measures
	// UpperBound bounds the objective on the snapshot of the latest full run,
	// which epoch BoundEpoch followed. Both are absent until there is one.
	UpperBound *float64 `json:"upper_bound,omitempty"`
	BoundEpoch int64    `json:"bound_epoch,omitempty"`

	// InputOffsets are those of the first source. SourceOffsets has those of each source that has been found, by topic.
	InputOffsets  Offsets            `json:"input_offsets"`
	SourceOffsets map[string]Offsets `json:"source_offsets,omitempty"`
	// SourceTopicIDs say which topics SourceOffsets belong to.
	SourceTopicIDs map[string]string `json:"source_topic_ids,omitempty"`
	OutputOffsets  Offsets           `json:"output_offsets"`
	Seconds        float64           `json:"seconds"`

	Recovery
}

// Recovery is the part of an epoch record that the next leader reads.
type Recovery struct {
	// Term rises at each start or takeover. A record whose term is below that of
	// an earlier record comes from a deposed leader and is to be ignored.
	Term int64 `json:"term,omitempty"`
	// Checksum is the graph's, in hexadecimal, and independent of the order of events.
	Checksum string `json:"checksum,omitempty"`
	// Watermark is the time, in Unix milliseconds, up to which edges have expired.
	Watermark int64 `json:"watermark,omitempty"`
	// Settings names the settings that shaped the clustering.
	Settings string `json:"settings,omitempty"`
	// InputTopicID and OutputTopicID say which topics the offsets belong to.
	InputTopicID  string `json:"input_topic_id,omitempty"`
	OutputTopicID string `json:"output_topic_id,omitempty"`
	// RejectedOffset is where the rejected topic ended, once it held every message
	// rejected before InputOffsets.
	RejectedOffset int64 `json:"rejected_offset,omitempty"`
	// HistoryOffset is where the history topic ended after this epoch.
	HistoryOffset int64 `json:"history_offset,omitempty"`
}

// The kinds of History.
const (
	Born   = "born"
	Split  = "split"
	Merged = "merged"
	Ended  = "ended"
)

// History says that a cluster began or ceased to exist.
type History struct {
	Event   string    `json:"event"`
	Cluster ClusterID `json:"cluster"`
	// Size is the cluster's first size if it began, and its last if it ceased.
	Size int `json:"size"`
	// From is the cluster that it split from, and Into the one that it merged into.
	From ClusterID `json:"from,omitempty"`
	Into ClusterID `json:"into,omitempty"`
	// OtherSize is the size of From or Into after the epoch.
	OtherSize int   `json:"other_size,omitempty"`
	Epoch     int64 `json:"epoch"`
}

// Began reports whether the cluster began to exist, rather than ceased.
func (h History) Began() bool { return h.Event == Born || h.Event == Split }
