package publisher

import (
	"maps"
	"testing"

	"github.com/starling-graph/starling/internal/message"
)

// cacheV1 is a cache as stores of format 1 hold it. Every later version must read it.
const cacheV1 = `{"topic_id":"t","offsets":{"0":5,"1":7},"current":"2026-01-02T03:04:05Z","epoch":9,"term":2}` +
	"\n\x01\x05alice\x81\x94\xeb\xdc\x03\x04b\nob"

func TestCacheOfFormat1(t *testing.T) {
	m, term, err := decodeCache([]byte(cacheV1))
	if err != nil {
		t.Fatal(err)
	}
	want := map[string]message.ClusterID{"alice": 1, "b\nob": 1_000_000_001}
	if got := maps.Collect(m.all()); !maps.Equal(got, want) || term != 2 || m.epoch != 9 || m.offsets[1] != 7 {
		t.Errorf("got %v of term %d and epoch %d at %v", got, term, m.epoch, m.offsets)
	}
	if again, err := encodeCache(m, term); err != nil || string(again) != cacheV1 {
		t.Errorf("it was written back as %q, %v", again, err)
	}
	if _, _, err := decodeCache([]byte(cacheV1[:len(cacheV1)-1])); err == nil {
		t.Error("a cache that lacks a byte was read")
	}
}

func FuzzDecodeCache(f *testing.F) {
	f.Add([]byte(cacheV1))
	f.Fuzz(func(t *testing.T, data []byte) {
		m, _, err := decodeCache(data)
		if err != nil {
			return
		}
		members := 0
		for _, size := range m.sizes {
			members += size
		}
		if members != m.names.Len() {
			t.Errorf("the clusters have %d members, but there are %d vertices", members, m.names.Len())
		}
	})
}
