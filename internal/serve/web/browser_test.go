package web

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/starling-graph/starling/internal/message"
	"github.com/starling-graph/starling/internal/serve/view"
)

// places returns where some clusters are on the map.
func (b Tab) places(clusters string) string {
	b.t.Helper()
	return b.Eval(clusters + ".map(id => document.querySelector(`#map a[href='#cluster=${id}']`).style.transform)")
}

// TestPage is one visit, because a browser is slow to start.
func TestPage(t *testing.T) {
	f := start(t, Options{Token: "secret"})
	f.view.Reset(nil, nil, nil)
	b := OpenTab(t)
	defer b.Close() // before the server stops, which the console would report
	b.Do(chromedp.Navigate(strings.Replace(f.url, "://", "://anyone:secret@", 1)))
	b.Await("#map-empty", "No clusters yet")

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
	b.Await("#cluster-title", "#2")
	b.Await("#map-note", "Every cluster is drawn")
	b.ExpectCount("#map circle", 8)
	b.ExpectCount("#map path", 8)

	for _, vertex := range awkward {
		b.Search(vertex)
		b.Await("#vertex-title", vertex)
		b.Await("#vertex-summary", "It is in cluster #2")
	}
	b.Await("#drawing-note", "Every member is drawn, with 27 edges")
	b.ExpectCount("#drawing a:not(.outside)", 22)
	b.ExpectCount("#drawing path.leaving", 2)
	b.Await("#members", markup)
	b.Await("#map", markup)
	b.Search("<img src=y>")
	b.Await("#matches-note", "No vertex id starts with <img src=y>")
	b.ExpectCount("img", 1) // the logo

	b.Do(chromedp.Click(`#map a[href="#cluster=8"] circle`))
	b.Await("#cluster-title", "#8")
	before := b.places("[1, 2, 3, 4, 5, 6]")
	for i := range 13 {
		f.put(7, name(8, i))
	}
	f.ring(9, 4)
	f.publish(message.History{Event: message.Merged, Cluster: 8, Size: 13, Into: 7, OtherSize: 27, Epoch: 2})
	b.Await("#cluster-notice", "Cluster #8 merged into #7 in epoch 2")
	b.Await("#history", "#8 (13) merged into #7 (making 27)")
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
	b.Await("#map-note", "busy, so this is still the map of epoch 2")
	f.change(func() { f.busy = false })
	b.Await("#map-note", "Only the 60 largest of 110 clusters")
	b.Await("#map-note", "estimated from a sample")
	b.Search("c11-77")
	b.Await("#drawing-note", "of 5,000 members")
	b.Await("#members-note", "200 of 5,000")
	b.Await("#trouble", "reading the backlog")
	b.Await("#lag .u-legend", "1.5K")

	b.Await("#table-note", "1 to 50 of 110 clusters. Only the leader knows")
	b.Click("#next")
	b.Await("#table-note", "51 to 100 of 110")

	b.Do(chromedp.EmulateViewport(360, 740))
	b.Search("c1-3")
	b.Await("#vertex-title", "c1-3")
	b.AwaitValue("document.documentElement.scrollWidth", "360")
	b.AwaitValue("(box => box.top >= 0 && box.bottom < innerHeight / 2)(document.querySelector('#vertex-summary').getBoundingClientRect())", "true")
}

func TestPageOfWeightsKindsAndLevels(t *testing.T) {
	f := start(t, Options{Levels: []*view.View{view.NewLevel()}})
	f.ring(2, 5)
	f.put(1, "account:007", "account:008", "account:9", "device:1")
	f.weigh("account:007", "device:1", 100)
	f.weigh("account:008", "device:1", 10)
	f.weigh("account:008", "account:9", 5)
	f.weigh("account:9", "c2-3", 0.5)
	for vertex, cluster := range f.clusters {
		f.finer[vertex] = 10 + cluster
	}
	f.finer["account:008"], f.finer["account:9"] = 13, 13
	f.change(func() { f.status = troubled() })
	f.publish()
	b := OpenTab(t)
	defer b.Close()
	b.Do(chromedp.Navigate(f.url))
	b.Await("#rejections", "664 messages were rejected since this instance started. The last (payments, partition 1, offset 77) as missing_field: no field <u>")
	b.Await("#warnings", `topic "devices" has gone`)

	b.Do(chromedp.SendKeys("#query", "account:0"))
	b.Await("#matches", "account:008")
	b.AwaitValue("document.querySelectorAll('#matches a').length", "2")
	b.Do(chromedp.SendKeys("#query", kb.ArrowDown+kb.ArrowDown+kb.Enter))
	b.Await("#vertex-title", "account:008")
	b.Await("#vertex-summary", "It is in cluster #1, and within that in #13. It has 2 edges of total weight 15, 100.0% of it inside #1.")
	b.Await("#moves", "Epoch 1: arrived in #1")
	b.Await("#cluster-figures", "Edges inside\n3\nWeight inside\n115\nWeight leaving\n0.5")
	b.AwaitValue("[...document.querySelectorAll('#members a')].map(a => a.title)", "device:1,account:007,account:008,account:9")
	b.Await("#legend", "account:…\ndevice:…")
	b.AwaitValue("new Set([...document.querySelectorAll('#drawing a:not(.outside) circle')].map(c => getComputedStyle(c).fill)).size", "2")
	b.AwaitValue("[...document.querySelectorAll('#drawing path')].sort((a, b) => b.getAttribute('stroke-width') - a.getAttribute('stroke-width'))"+
		".map(path => path.textContent.split(' ').at(-1))", "100,10,5,0.5")

	b.Await("#children-title", "Level 1 divides it into 2 clusters")
	b.Click(`#children a[href="#cluster=13"]`)
	b.Await("#parent", "It is at level 1, and lies within #1")
	b.AwaitValue("[...document.querySelector('#leaving tbody tr').cells].map(cell => cell.textContent)", "account:008,device:1,#11,10")
	if name, content := b.Save("#save-members"); name != "cluster-13-epoch-1-members.csv" || !strings.HasSuffix(content, "account:008,13,2,15\naccount:9,13,2,5.5\n") {
		t.Errorf("%s holds %q", name, content)
	}
	b.Do(chromedp.SendKeys("#level", kb.ArrowDown))
	b.Await("#table-note", "of 3 clusters")
}
