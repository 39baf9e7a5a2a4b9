package daemon_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/starling-graph/starling/config"
	"github.com/starling-graph/starling/internal/storage/durable"
)

// holdStore keeps a daemon's load from ending, as a long check does.
func (r *rig) holdStore() (release func()) {
	r.Helper()
	unlock, err := durable.Share(r.Context(), r.cfg.DataDir)
	r.must(nil, err)
	release = func() { r.must(nil, unlock()) }
	r.Cleanup(release)
	return release
}

func listening(cfg *config.Config) { cfg.Listen = "127.0.0.1:0" }

func (r *rig) address(in *instance) string {
	r.logged(in, "serving HTTP")
	return fmt.Sprint(in.logs.FilterMessage("serving HTTP").All()[0].ContextMap()["address"])
}

// serve starts a daemon with HTTP, and returns its address.
func (r *rig) serve(change func(*config.Config)) string { return r.address(r.start(change, listening)) }

func (r *rig) get(url string) (status int, body string) {
	r.Helper()
	request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, url, nil)
	r.must(nil, err)
	response, err := http.DefaultClient.Do(request)
	r.must(nil, err)
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	r.must(nil, err)
	return response.StatusCode, string(content)
}

func (r *rig) answers(url string, status int, phrase string) {
	r.Helper()
	if got, body := r.get(url); got != status || !strings.Contains(body, phrase) {
		r.Errorf("%s: got %d, %.600q; want %d and %q", url, got, body, status, phrase)
	}
}

func (r *rig) awaitAnswer(url string, status int, phrase string) {
	r.Helper()
	r.eventually(fmt.Sprintf("%d and %q from %s", status, phrase, url), func() bool {
		got, body := r.get(url)
		return got == status && strings.Contains(body, phrase)
	})
}

func TestHTTPAndSignalsAreAnsweredDuringTheLoad(t *testing.T) {
	r := newRig(t, nil)
	r.holdStore()
	in := r.start(listening)
	url := r.address(in)
	r.answers(url+"/healthz", http.StatusOK, "ok")
	r.answers(url+"/readyz", http.StatusServiceUnavailable, "loading the store")
	r.answers(url+"/v1/status", http.StatusOK, `"role":"starting"`)
	r.answers(url+"/v1/vertices/a", http.StatusServiceUnavailable, "loading the store")
	r.answers(url+"/metrics", http.StatusOK, "go_goroutines")
	r.refuses(func(cfg *config.Config) { cfg.Listen = strings.TrimPrefix(url, "http://") }, "cannot serve HTTP")

	asked := time.Now()
	in.stop()
	if time.Since(asked) > 5*time.Second {
		t.Errorf("stopping took %v", time.Since(asked))
	}
}

func TestAStartOutwaitsACheck(t *testing.T) {
	r := newRig(t, nil)
	release := r.holdStore()
	r.send(clique("+", "a")...)
	r.start()
	time.Sleep(3 * durable.LockWait)
	release()
	r.epoch()
}
