package web

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
)

// patience is generous because only a failing test waits it out.
const patience = 2 * time.Minute

// A Tab is headless Chromium with one page open.
type Tab struct {
	t     *testing.T
	ctx   context.Context
	Close func()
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

// OpenTab starts a browser. Any error in its console fails the test, which covers
// exceptions and whatever the content security policy blocks.
func OpenTab(t *testing.T) Tab {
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
	return Tab{t, ctx, func() {
		closeTab()
		stopBrowser()
		watcher.Wait()
	}}
}

func (b Tab) Do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, steps...); err != nil {
		b.t.Fatal(err)
	}
}

func (b Tab) tryEval(expression string) (string, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
}

func (b Tab) Eval(expression string) string {
	b.t.Helper()
	result, err := b.tryEval(expression)
	if err != nil {
		b.t.Fatalf("%s: %v", expression, err)
	}
	return result
}

// Await waits until an element is visible and its text contains want.
func (b Tab) Await(selector, want string) {
	b.t.Helper()
	b.AwaitValue(fmt.Sprintf("(e => e?.checkVisibility() ? e.innerText ?? e.textContent : '(not shown)')(document.querySelector(%q))", selector), want)
}

func (b Tab) AwaitValue(expression, want string) {
	b.t.Helper()
	holds := func() bool {
		got, err := b.tryEval(expression) // fails while another page loads
		return err == nil && strings.Contains(got, want)
	}
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) || b.t.Failed() {
			b.t.Fatalf("%s is %q, want %q", expression, b.Eval(expression), want)
		}
	}
}

func (b Tab) ExpectCount(selector string, want int) {
	b.t.Helper()
	if got := b.Eval(fmt.Sprintf("document.querySelectorAll(%q).length", selector)); got != fmt.Sprint(want) {
		b.t.Errorf("%s matches %s elements, want %d", selector, got, want)
	}
}

func (b Tab) Search(text string) {
	b.t.Helper()
	b.Eval(fmt.Sprintf("document.querySelector('#query').value = %q", text))
	b.Do(chromedp.SendKeys("#query", kb.Enter))
}

// Text returns the text that an element shows.
func (b Tab) Text(selector string) string {
	b.t.Helper()
	return b.Eval(fmt.Sprintf("document.querySelector(%q).innerText", selector))
}

// Click clicks an element once it is there. The page may replace it at any time, which a click by the pointer would miss.
func (b Tab) Click(selector string) {
	b.t.Helper()
	b.AwaitValue(fmt.Sprintf("(e => !!e?.checkVisibility() && (e.click(), true))(document.querySelector(%q))", selector), "true")
}

// Save clicks a button that saves a file, and returns the file's name and content.
func (b Tab) Save(selector string) (name, content string) {
	b.t.Helper()
	dir := b.t.TempDir()
	behavior := browser.SetDownloadBehaviorParams{Behavior: browser.SetDownloadBehaviorBehaviorAllow, DownloadPath: dir}
	if _, err := chromedp.CallBrowser(b.ctx, browser.SetDownloadBehavior, behavior); err != nil {
		b.t.Fatal(err)
	}
	b.Click(selector)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		if saved, _ := filepath.Glob(filepath.Join(dir, "*.csv")); len(saved) == 1 {
			if file, err := os.ReadFile(saved[0]); err == nil && len(file) > 0 {
				return filepath.Base(saved[0]), string(file)
			}
		}
	}
	b.t.Fatalf("%s saved nothing", selector)
	return "", ""
}
