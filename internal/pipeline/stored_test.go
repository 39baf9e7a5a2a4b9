package pipeline

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"testing"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/consumer"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/testkit/rig"
	"github.com/starling-graph/starling/snapshot"
)

func TestPositionAndOutboxOfEveryFormatAreUnderstood(t *testing.T) {
	for version := 1; version <= snapshot.FormatVersion; version++ {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			s := stateOfFixture(t, version)
			id := s.position().TopicID // the broker drew it
			want := position{Position: consumer.Position{
				Topic: "edges", TopicID: id, Offsets: message.Offsets{0: 2}, LeaderEpochs: map[int32]int32{0: 0},
			}}
			if id == "" || !reflect.DeepEqual(s.position(), want) {
				t.Errorf("the position is %+v, want %+v", s.position(), want)
			}

			entries, _, err := s.store.Outbox(1 << 20)
			if err != nil || len(entries) != 1 {
				t.Fatalf("the outbox holds %q, %v", entries, err)
			}
			var got message.Rejection
			decoder := json.NewDecoder(bytes.NewReader(entries[0]))
			decoder.DisallowUnknownFields() // or a renamed field whose value is 0 would pass
			if err := decoder.Decode(&got); err != nil || got.Detail == "" || !reflect.DeepEqual(got, message.Rejection{
				Topic: "edges", TopicID: id, Offset: 1, Time: 1_700_000_000_000, Key: []byte("key"), Value: []byte("{\xff"),
				Headers: []message.Header{{Key: "trace", Value: []byte("7")}}, Reason: "malformed", Detail: got.Detail,
			}) {
				t.Errorf("%s was read as %+v, %v", entries[0], got, err)
			}
		})
	}
}

func stateOfFixture(t *testing.T, version int) *state {
	t.Helper()
	s, err := openState(t.Context(), config.Config{DataDir: rig.FixtureFolder(t, version)}, kafka.Shard{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.close() })
	return s
}

// These are left out while they are zero, as they are in the fixtures.
func TestRareStoredFieldsKeepTheirNames(t *testing.T) {
	var p position
	err := json.Unmarshal([]byte(`{"unproven":true,"shard":3,"shards":4,"others":[{"topic":"logins"}]}`), &p)
	if err != nil || !reflect.DeepEqual(p, position{Unproven: true, Shard: 3, Shards: 4, Others: []consumer.Position{{Topic: "logins"}}}) {
		t.Errorf("got %+v, %v", p, err)
	}
	var r message.Rejection
	if err := json.Unmarshal([]byte(`{"omitted":9}`), &r); err != nil || r.Omitted != 9 {
		t.Errorf("got %+v, %v", r, err)
	}
}
