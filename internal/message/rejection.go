package message

// A Header is a Kafka record's header.
type Header struct {
	Key   string `json:"key"`
	Value []byte `json:"value"`
}

// A Rejection is an unusable input message with its reason and origin.
// Its JSON form is what the store's outbox holds.
type Rejection struct {
	Topic     string `json:"topic"`
	TopicID   string `json:"topic_id"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	Time      int64  `json:"time"` // Unix milliseconds

	Key     []byte   `json:"key"`
	Value   []byte   `json:"value"`
	Headers []Header `json:"headers,omitempty"`

	Reason string `json:"reason"` // one of a few words, fit for a metric's label
	Detail string `json:"detail"`
}
