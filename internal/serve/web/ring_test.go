package web_test

import (
	"context"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"go.uber.org/zap"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/cli/feed"
	"github.com/starling-graph/starling/internal/daemon"
	"github.com/starling-graph/starling/internal/kafka"
	"github.com/starling-graph/starling/internal/serve/web"
	"github.com/starling-graph/starling/internal/testkit/kafkatest"
	"github.com/starling-graph/starling/internal/testkit/planted"
	"github.com/starling-graph/starling/internal/wiring"
	"github.com/starling-graph/starling/snapshot"
)

// A hiddenRing is a dense group with one edge to the rest of a graph. Its ids look like any others.
type hiddenRing struct {
	events          []snapshot.Event
	members         []string
	bridge, contact string // the ends of that edge, inside and outside
}

func hideRing(vertices, size int) hiddenRing {
	rng := rand.New(rand.NewPCG(7, 7))
	ids := rng.Perm(vertices + size)
	id := func(v int) string { return "account:" + strconv.Itoa(ids[v]) }
	var r hiddenRing
	link := func(u, v int) {
		r.events = append(r.events, snapshot.Event{Op: snapshot.Add, U: id(u), V: id(v), Weight: 1})
	}
	linked := make([]bool, vertices)
	for _, e := range planted.New(vertices, 20, 1000).Grow(4 * vertices) {
		link(int(e[0]), int(e[1]))
		linked[e[0]], linked[e[1]] = true, true
	}
	for v := range vertices {
		if !linked[v] {
			link(v, (v+1)%vertices)
		}
	}
	for u := vertices; u < vertices+size; u++ {
		r.members = append(r.members, id(u))
		for v := vertices; v < u; v++ {
			if rng.Float64() < 0.8 {
				link(u, v)
			}
		}
	}
	bridge, contact := vertices+rng.IntN(size), rng.IntN(vertices)
	link(bridge, contact)
	r.bridge, r.contact = id(bridge), id(contact)
	rng.Shuffle(len(r.events), func(i, j int) { r.events[i], r.events[j] = r.events[j], r.events[i] })
	slices.Sort(r.members)
	return r
}

// runDaemon sends the events to a broker, starts a daemon with the default settings, and returns its page.
func runDaemon(t *testing.T, events []snapshot.Event) string {
	t.Helper()
	cfg, log := config.Default(), zap.NewNop()
	cfg.Brokers, cfg.DataDir, cfg.Listen = kafkatest.Fake(t).ListenAddrs(), t.TempDir(), "127.0.0.1:0"
	cfg, err := cfg.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	client, err := kafka.NewClient(wiring.Kafka(cfg, log))
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	input, err := feed.Open(t.Context(), client, feed.Options{Topic: cfg.InputTopic, Partitions: 1, ReplicationFactor: 1, Logger: log})
	if err == nil {
		err = input.Send(t.Context(), events)
	}
	if err != nil {
		t.Fatal(err)
	}

	ctx, stop := context.WithCancel(t.Context())
	address, stopped := make(chan string, 1), make(chan error, 1)
	go func() {
		stopped <- daemon.Run(ctx, daemon.Options{Config: cfg, Logger: log, OnListen: func(addr string) { address <- addr }})
		close(address)
	}()
	t.Cleanup(func() {
		stop()
		if err := <-stopped; err != nil {
			t.Error(err)
		}
	})
	return "http://" + <-address
}

// The analyst knows only that a ring is dense and has ten members or more. What the page shows is
// compared with the ring, and no id is ever typed or looked for.
func TestAnAnalystFindsARingAndItsWayOut(t *testing.T) {
	ring := hideRing(100_000, 14)
	b := web.OpenTab(t)
	defer b.Close()
	b.Do(chromedp.Navigate(runDaemon(t, ring.events)))
	b.Await("#figures", "100,014")

	b.Do(chromedp.SendKeys("#min-size", "10"))
	b.Click(`#clusters button[value="density"]`)
	b.Await("#clusters th[aria-sort]", "Density")
	b.AwaitValue("[...document.querySelectorAll('#clusters tbody tr')].every(row => row.cells[1].innerText.length > 1)", "true")
	densest := b.Text("#clusters tbody a")
	b.Click("#clusters tbody tr")
	b.AwaitValue(fmt.Sprintf("document.querySelector('#cluster-title').innerText === %q", "Cluster "+densest), "true")
	if got := strings.Fields(b.Eval("[...document.querySelectorAll('#members a')].map(a => a.innerText).sort().join(' ')")); !slices.Equal(got, ring.members) {
		t.Fatalf("the densest cluster has %v, and the ring %v", got, ring.members)
	}

	b.Await("#leaving-title", "1 edge leaves it")
	b.ExpectCount("#drawing path.leaving", 1)
	b.Click("#leaving a")
	b.Await("#vertex-outside-title", "1 neighbor outside")
	if member, contact := b.Text("#vertex-title bdi"), b.Text("#vertex-outside a"); member != ring.bridge || contact != ring.contact {
		t.Errorf("the way out leads from %s to %s, want from %s to %s", member, contact, ring.bridge, ring.contact)
	}

	_, file := b.Save("#save-edges")
	rows, err := csv.NewReader(strings.NewReader(file)).ReadAll()
	leaving := slices.DeleteFunc(rows[1:], func(row []string) bool { return row[3] == row[4] })
	if err != nil || len(leaving) != 1 || leaving[0][0] != ring.bridge || leaving[0][1] != ring.contact {
		t.Errorf("the saved edges leave by %v: %v", leaving, err)
	}
}
