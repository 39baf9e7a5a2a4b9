//go:build unix

package schemas

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/sr"
	"github.com/twmb/franz-go/pkg/sr/srfake"

	_ "github.com/starling-graph/starling/internal/cli" // so that go test caches no result of an older binary
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/rig"
)

var starling rig.Binary

func TestMain(m *testing.M) { os.Exit(rig.Main(m, &starling)) }

// A daemon runs on topics of its own.
type daemon struct {
	*rig.Topics
	*rig.Process
	t       *testing.T
	address string
}

func start(t *testing.T, flags ...string) daemon {
	d := daemon{Topics: rig.NewTopics(t, kafkatest.Brokers(t)), t: t, address: kafkatest.ClosedAddress(t)}
	run := []string{"run", "--brokers", strings.Join(d.Brokers, ","), "--data-dir", t.TempDir(), "--interval", "50ms", "--listen", d.address}
	d.Process = rig.Start(t, starling.Command(slices.Concat(run, d.Flags(), flags)...))
	return d
}

func (d daemon) produce(records ...*kgo.Record) {
	d.t.Helper()
	check(d.t, d.Client.ProduceSync(d.t.Context(), records...).FirstErr())
}

// A graph is what an epoch record says of one. The checksum covers every edge and its weight.
type graph struct {
	Vertices, Edges int
	Checksum        string
}

// finish lets the daemon read all its input, stops it, and returns its graph and what it rejected.
func (d daemon) finish() (g graph, rejected []*kgo.Record) {
	d.t.Helper()
	d.AwaitInput(d.t, d.Process)
	d.Terminate(d.t)
	epochs := kafkatest.ReadAll(d.t, d.Brokers, d.Output+".epochs")
	check(d.t, json.Unmarshal(epochs[len(epochs)-1].Value, &g))
	return g, kafkatest.ReadAll(d.t, d.Brokers, d.Output+".rejected")
}

// awaitReadiness waits until /readyz has this status and text, and returns its answer.
func (d daemon) awaitReadiness(status int, text string) (answer string) {
	d.t.Helper()
	rig.Await(d.t, "/readyz to say "+text, func() bool {
		if d.Exited() {
			d.t.Fatalf("starling ended with status %d", d.Status())
		}
		response, err := http.Get("http://" + d.address + "/readyz")
		if err != nil {
			return false
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		answer = string(body)
		return response.StatusCode == status && strings.Contains(answer, text)
	})
	return answer
}

func TestPythonsSerializersGiveTheGraphOfPlainJSON(t *testing.T) {
	python := os.Getenv("STARLING_TEST_PYTHON")
	if python == "" {
		t.Skip("needs STARLING_TEST_PYTHON")
	}
	graphOf := func(t *testing.T, format string) graph {
		registry := srfake.New()
		defer registry.Close()
		// srfake hands out no GUIDs, so serialize.py makes each from the schema's id.
		registry.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
			var id int
			if _, err := fmt.Sscanf(r.URL.Path, "/schemas/guids/00000000-0000-0000-0000-%x", &id); err == nil {
				r.URL.Path = fmt.Sprint("/schemas/ids/", id)
			}
			return false
		})
		var stream struct {
			Records []*kgo.Record
			Edges   int
		}
		check(t, json.Unmarshal([]byte(rig.Output(t, python, "serialize.py", registry.URL(), format)), &stream))

		d := start(t, "--registry-url", registry.URL(), "--u-field", "payer.id", "--v-field", "payee.id",
			"--weight-field", "amount", "--id-field", "id", "--time-field", "at", "--edge-ttl", "30d")
		// One id has keys of two forms, and only one partition keeps those in order.
		d.Client = kafkatest.Client(t, d.Brokers, kgo.DefaultProduceTopic(d.Input), kgo.RecordPartitioner(kgo.ManualPartitioner()))
		d.produce(stream.Records...)
		g, rejected := d.finish()
		if len(rejected) > 0 {
			t.Errorf("%d messages were rejected, the first with %s", len(rejected), rejected[0].Headers)
		}
		if g.Edges != stream.Edges {
			t.Errorf("%d edges, want %d", g.Edges, stream.Edges)
		}
		return g
	}
	want := graphOf(t, "plain")
	for _, format := range []string{"avro", "protobuf", "json_schema", "debezium_avro"} {
		t.Run(format, func(t *testing.T) {
			if got := graphOf(t, format); got != want {
				t.Errorf("got %+v, and from plain JSON %+v", got, want)
			}
		})
	}
}

func TestIngestionWaitsForTheRegistry(t *testing.T) {
	const password = "s3cret"
	registry := srfake.New(srfake.WithAuth("Basic " + base64.StdEncoding.EncodeToString([]byte("ann:"+password))))
	defer registry.Close()
	registry.SeedSchema("edges", 1, 1, sr.Schema{Schema: `{"type":"record","name":"E","fields":[{"name":"u","type":"int"},{"name":"v","type":"int"}]}`})
	address := kafkatest.ClosedAddress(t)
	d := start(t, "--registry-url", "http://ann:"+password+"@"+address, "--log-level", "debug")

	// One key keeps them in order: the removal must not overtake the add that waits.
	record := func(value string) *kgo.Record { return kgo.KeyStringRecord("k", value) }
	const unknownSchema, damaged = "\x00\x00\x00\x00\x09\x02\x04", "\x00\x00\x00\x00\x01\x02"
	d.produce(record("\x00\x00\x00\x00\x01\x02\x04"), record(unknownSchema), record(damaged), record("\x00\x00\x00\x00\x01\x06\x08"), record("- 1 2"))
	said := d.awaitReadiness(http.StatusServiceUnavailable, "cannot reach the schema registry")

	// The registry comes back, at first without its users.
	registry.Intercept(func(w http.ResponseWriter, _ *http.Request) bool {
		w.WriteHeader(http.StatusUnauthorized)
		return true
	})
	listener, err := net.Listen("tcp", address)
	check(t, err)
	server := httptest.Server{Listener: listener, Config: &http.Server{Handler: registry.Handler()}}
	server.Start()
	defer server.Close()
	said += d.awaitReadiness(http.StatusServiceUnavailable, "refuses the login")
	for partition, offset := range d.Latest().InputOffsets {
		if offset > 0 {
			t.Errorf("partition %d was read up to %d without the registry", partition, offset)
		}
	}

	registry.ClearInterceptors()
	d.awaitReadiness(http.StatusOK, "ok")
	g, rejected := d.finish()
	if g.Vertices != 2 || g.Edges != 1 {
		t.Errorf("the graph is %+v, want the one edge 3-4", g)
	}
	var values []string
	for _, r := range rejected {
		values = append(values, string(r.Value))
		for _, header := range r.Headers {
			said += string(header.Value)
		}
	}
	if want := []string{unknownSchema, damaged}; !slices.Equal(values, want) {
		t.Errorf("rejected %q, want %q", values, want)
	}
	said += d.Log()
	if strings.Contains(said, password) {
		t.Errorf("the password is in %s", said)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
