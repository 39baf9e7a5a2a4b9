package web

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/starling-graph/starling/internal/message"
)

// patience is generous because only a failing test waits it out.
const patience = time.Minute

// A tab is headless Chromium with one page open.
type tab struct {
	t     *testing.T
	ctx   context.Context
	close func()
}

func findBrowser(t *testing.T) string {
	t.Helper()
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skip("no Chromium on the PATH")
	return ""
}

// openTab starts a browser. Any error in its console fails the test, which covers
// exceptions and whatever the content security policy blocks.
func openTab(t *testing.T) tab {
	t.Helper()
	ctx, stopBrowser := chromedp.NewExecAllocator(t.Context(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(findBrowser(t)),
		chromedp.WindowSize(1400, 900),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true),
		chromedp.Flag("disable-quic", true),
		chromedp.NoFirstRun,
	)...)
	ctx, closeTab := chromedp.NewContext(ctx)
	console := chromedp.Console(ctx)
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for line, err := range console {
			if err != nil {
				return
			}
			lookup := strings.Contains(line.URL, "/v1/") || strings.Contains(line.URL, "/ui/")
			if !lookup || !strings.Contains(line.Text, http.StatusText(http.StatusNotFound)) {
				t.Errorf("console: %s at %s:%d", line.Text, line.URL, line.Line+1)
			}
		}
	})
	return tab{t, ctx, func() {
		closeTab()
		stopBrowser()
		watcher.Wait()
	}}
}

func (b tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b tab) eval(expression string) string {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return result
}

// await waits until an element is visible and its text contains want.
func (b tab) await(selector, want string) {
	b.t.Helper()
	b.awaitValue(fmt.Sprintf("(e => e?.checkVisibility() ? e.textContent : '(not shown)')(document.querySelector(%q))", selector), want)
}

func (b tab) awaitValue(expression, want string) {
	b.t.Helper()
	for deadline := time.Now().Add(patience); !strings.Contains(b.eval(expression), want); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("%s is %q, want %q", expression, b.eval(expression), want)
		}
	}
}

func (b tab) expectCount(selector string, want int) {
	b.t.Helper()
	if got := b.eval(fmt.Sprintf("document.querySelectorAll(%q).length", selector)); got != fmt.Sprint(want) {
		b.t.Errorf("%s matches %s elements, want %d", selector, got, want)
	}
}

func (b tab) search(text string) {
	b.t.Helper()
	b.eval(fmt.Sprintf("document.querySelector('#query').value = %q", text))
	b.do(chromedp.SendKeys("#query", kb.Enter))
}

// places returns where some clusters are on the map.
func (b tab) places(clusters string) string {
	b.t.Helper()
	return b.eval(clusters + ".map(id => document.querySelector(`#map a[href='#cluster=${id}']`).style.transform)")
}

// TestPage is one visit, because a browser is slow to start.
func TestPage(t *testing.T) {
	f := start(t, Options{Token: "secret"})
	f.view.Reset(nil, nil, nil)
	b := openTab(t)
	defer b.close() // before the server stops, which the console would report
	b.do(chromedp.Navigate(strings.Replace(f.url, "://", "://anyone:secret@", 1)))
	b.await("#map-empty", "No clusters yet")

	const markup = `<img src=x onerror="alert(1)">&amp;`
	awkward := []string{markup, "..", "a/b?c#d%2F+ 名前"}
	for id := range message.ClusterID(8) {
		f.ring(id+1, 20-int(id))
		f.link(name(id+1, 0), name((id+1)%8+1, 1))
	}
	for _, vertex := range awkward {
		f.put(2, vertex)
		f.link(vertex, "c2-0")
	}
	for i := range 5 {
		f.link(markup, name(2, i+2)) // makes it the hub, which the map names
	}
	f.publish()
	b.await("#cluster-title", "#2")
	b.await("#map-note", "Every cluster is drawn")
	b.expectCount("#map circle", 8)
	b.expectCount("#map path", 8)

	for _, vertex := range awkward {
		b.search(vertex)
		b.await("#cluster-notice", vertex+" is in cluster #2")
	}
	b.await("#drawing-note", "Every member is drawn, with 27 edges")
	b.expectCount("#drawing circle", 22)
	b.await("#members", markup)
	b.await("#map", markup)
	b.search("<img src=y>")
	b.await("#not-found", "No vertex has the id <img src=y>")
	b.expectCount("img", 1) // the logo

	b.do(chromedp.Click(`#map a[href="#cluster=8"] circle`))
	b.await("#cluster-title", "#8")
	before := b.places("[1, 2, 3, 4, 5, 6]")
	for i := range 13 {
		f.put(7, name(8, i))
	}
	f.ring(9, 4)
	f.publish(message.History{Event: message.Merged, Cluster: 8, Size: 13, Into: 7, OtherSize: 27, Epoch: 2})
	b.await("#cluster-notice", "Cluster #8 merged into #7 in epoch 2")
	b.await("#history", "#8 (13) merged into #7 (making 27)")
	if after := b.places("[1, 2, 3, 4, 5, 6]"); after != before {
		t.Errorf("untouched clusters moved from\n%s to\n%s", before, after)
	}

	f.ring(10, 5000)
	f.ring(11, 5000)
	for i := range 5000 {
		f.link(name(10, i), name(11, i))
	}
	for id := range message.ClusterID(100) {
		f.ring(id+12, 3)
	}
	f.change(func() {
		f.busy, f.status = true, Status{Role: "catching_up", Unready: "reading the backlog", Lag: message.Offsets{0: 1500}}
	})
	f.publish()
	b.await("#map-note", "busy, so this is still the map of epoch 2")
	f.change(func() { f.busy = false })
	b.await("#map-note", "Only the 60 largest of 110 clusters")
	b.await("#map-note", "estimated from a sample")
	b.search("c11-77")
	b.await("#drawing-note", "of 5,000 members")
	b.await("#members-note", "200 of 5,000")
	b.await("#trouble", "reading the backlog")
	b.await("#lag .u-legend", "1.5K")

	b.do(chromedp.EmulateViewport(360, 740))
	b.awaitValue("document.documentElement.scrollWidth", "360")
}
