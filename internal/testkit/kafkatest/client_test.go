package kafkatest

import (
	"slices"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
)

func TestReadersEndAtAMarkerAndDifferOnAborts(t *testing.T) {
	brokers, topic := Brokers(t), Name(t)
	CreateTopic(t, brokers, topic, 3, nil)
	if records := ReadAll(t, brokers, topic); len(records) != 0 {
		t.Fatalf("a new topic has %d records", len(records))
	}

	client := Client(t, brokers, kgo.TransactionalID(topic), kgo.RecordPartitioner(kgo.ManualPartitioner()))
	write := func(value string, end kgo.TransactionEndTry) {
		if err := client.BeginTransaction(); err != nil {
			t.Fatal(err)
		}
		if err := client.ProduceSync(t.Context(), &kgo.Record{Topic: topic, Value: []byte(value)}).FirstErr(); err != nil {
			t.Fatal(err)
		}
		if err := client.EndTransaction(t.Context(), end); err != nil {
			t.Fatal(err)
		}
	}
	write("kept", kgo.TryCommit)
	write("dropped", kgo.TryAbort)

	if got, want := values(ReadAll(t, brokers, topic)), []string{"kept"}; !slices.Equal(got, want) {
		t.Errorf("committed: got %q, want %q", got, want)
	}
	if got, want := values(ReadUncommitted(t, brokers, topic)), []string{"kept", "dropped"}; !slices.Equal(got, want) {
		t.Errorf("uncommitted: got %q, want %q", got, want)
	}
}

func values(records []*kgo.Record) []string {
	var values []string
	for _, record := range records {
		values = append(values, string(record.Value))
	}
	return values
}
