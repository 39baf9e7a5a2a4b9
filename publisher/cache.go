package publisher

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/starling-graph/starling/internal/message"
)

// The cache is a copy of the mirror in the store, so that a start reads only the tail of
// the output topic. It is a line of JSON, then for each vertex two uvarints, the
// cluster and the length of the name, and the name.
const cacheBlob = "assignments"

type cacheHeader struct {
	TopicID string          `json:"topic_id"`
	Offsets message.Offsets `json:"offsets"`
	Current time.Time       `json:"current"`
	Epoch   int64           `json:"epoch"`
	Term    int64           `json:"term"`
}

// cacheAge is the longest that a changed mirror goes unsaved.
const cacheAge = 10 * time.Minute

var errCacheCut = errors.New("it ends within an entry")

func encodeCache(m *mirror, term int64) ([]byte, error) {
	header, err := json.Marshal(cacheHeader{m.topicID, m.offsets, m.current, m.epoch, term})
	if err != nil {
		return nil, err
	}
	const usualEntry = 16
	data := make([]byte, 0, len(header)+1+usualEntry*m.names.Len())
	data = append(append(data, header...), '\n')
	for vertex, cluster := range m.all() {
		data = binary.AppendUvarint(data, uint64(cluster))
		data = binary.AppendUvarint(data, uint64(len(vertex)))
		data = append(data, vertex...)
	}
	return data, nil
}

func decodeCache(data []byte) (m *mirror, term int64, err error) {
	line, data, _ := bytes.Cut(data, []byte("\n"))
	header := cacheHeader{Offsets: message.Offsets{}}
	if err := json.Unmarshal(line, &header); err != nil {
		return nil, 0, err
	}
	m = newMirror()
	m.topicID, m.offsets, m.current, m.epoch = header.TopicID, header.Offsets, header.Current, header.Epoch
	for len(data) > 0 {
		cluster, n := binary.Uvarint(data)
		if n <= 0 {
			return nil, 0, errCacheCut
		}
		length, k := binary.Uvarint(data[n:])
		if k <= 0 || length > uint64(len(data)-n-k) {
			return nil, 0, errCacheCut
		}
		data = data[n+k:]
		m.set(string(data[:length]), message.ClusterID(cluster))
		data = data[length:]
	}
	return m, header.Term, nil
}

func (p *Publisher) cacheName() string {
	if p.level == 0 {
		return cacheBlob
	}
	return fmt.Sprintf("%s.level%d", cacheBlob, p.level)
}

func (p *Publisher) loadCache() error {
	data, err := p.store.Blob(p.cacheName())
	if err != nil || data == nil {
		return err
	}
	if p.mirror, p.term, err = decodeCache(data); err != nil {
		return fmt.Errorf("the store's copy of the output topic is damaged (%w): restore a backup, "+
			"or move starling.db out of the data folder to rebuild from the input topic", err)
	}
	p.savedAt = time.Now()
	return nil
}

// SaveCache copies what is known of each output topic to the store, if that is new and
// is exactly one finished epoch.
func (p *Publisher) SaveCache() error {
	for _, level := range p.levels {
		if err := level.saveCache(); err != nil {
			return err
		}
	}
	return nil
}

func (p *Publisher) saveCache() error {
	if p.unsaved == 0 || !p.settled() {
		return nil
	}
	data, err := encodeCache(p.mirror, p.term)
	if err != nil {
		return err
	}
	if err := p.store.PutBlob(p.cacheName(), data); err != nil {
		return err
	}
	p.unsaved, p.savedAt = 0, time.Now()
	return nil
}

// saveCacheIfDue waits for changes in proportion to the mirror's size, so that
// saving all of it costs a constant for each change.
func (p *Publisher) saveCacheIfDue() error {
	if p.unsaved < p.mirror.names.Len()/4 && time.Since(p.savedAt) < cacheAge {
		return nil
	}
	return p.saveCache()
}
