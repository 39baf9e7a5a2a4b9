package daemon_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kadm"
	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/starling-graph/starling/internal/storage/backup"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/snapshot"
)

// A fixture holds what a daemon puts in its store. It is written once, when the format
// rises, and never again.
func TestThereIsADaemonsStoreOfThisFormat(t *testing.T) {
	path := fmt.Sprintf("../../snapshot/testdata/daemon-%d.db.gz", snapshot.FormatVersion)
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return
	}
	r := newRig(t, nil)
	r.cfg.Brokers = kafkatest.Fake(t).ListenAddrs()
	r.client = kafkatest.Client(t, r.cfg.Brokers)
	r.admin = kadm.NewClient(r.client)
	// No second epoch comes to empty the outbox.
	r.cfg.InputTopic, r.cfg.Interval = "edges", time.Hour
	kafkatest.CreateTopic(t, r.cfg.Brokers, r.cfg.InputTopic, 1, nil)
	r.send("+ alice zoë")
	in := r.start()
	r.epoch()
	r.produce(&kgo.Record{
		Topic: r.cfg.InputTopic, Key: []byte("key"), Value: []byte("{\xff"), Timestamp: time.UnixMilli(1_700_000_000_000),
		Headers: []kgo.RecordHeader{{Key: "trace", Value: []byte("7")}},
	})
	r.eventually("a commit of the rejection", func() bool {
		summary, err := backup.Check(t.Context(), r.cfg.DataDir)
		return err == nil && bytes.Contains(summary.Position, []byte(`{"0":2}`))
	})
	in.stop()

	var file bytes.Buffer
	zipper := gzip.NewWriter(&file)
	r.must(backup.Stream(t.Context(), r.cfg.DataDir, zipper))
	r.must(nil, errors.Join(zipper.Close(), os.WriteFile(path, file.Bytes(), 0o600)))
	t.Errorf("%s was missing and has been written: commit it", path)
}
