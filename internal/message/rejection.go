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
	Omitted int      `json:"omitted,omitempty"` // the size of what Omit dropped

	Reason string `json:"reason"` // one of a few words, fit for a metric's label
	Detail string `json:"detail"`
}

// Size returns the bytes of the message's key, value and headers.
func (r Rejection) Size() int {
	size := len(r.Key) + len(r.Value)
	for _, h := range r.Headers {
		size += len(h.Key) + len(h.Value)
	}
	return size
}

// Omit drops the message itself, which its origin still points to.
func (r *Rejection) Omit() {
	r.Omitted += r.Size()
	r.Key, r.Value, r.Headers = nil, nil, nil
}
