package cli

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestReadyFollowsTheDaemonsAnswer(t *testing.T) {
	var ready atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/readyz" || !ready.Load() {
			http.Error(w, "no broker in reach", http.StatusServiceUnavailable)
		}
	}))
	defer server.Close()
	_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	t.Setenv("STARLING_LISTEN", "0.0.0.0:"+port) // as in a container

	if got := starling(t, "", "ready"); got.status != exitFailed || !strings.Contains(got.stderr, "no broker in reach") {
		t.Errorf("while not ready: %+v", got)
	}
	ready.Store(true)
	if got := starling(t, "", "ready"); got.status != exitDone {
		t.Errorf("while ready: %+v", got)
	}
	server.Close()
	if got := starling(t, "", "ready"); got.status != exitFailed || !strings.Contains(got.stderr, port) {
		t.Errorf("with no daemon: %+v", got)
	}
	if got := starling(t, "", "ready", "--listen", ""); got.status != exitUsage {
		t.Errorf("with HTTP off: %+v", got)
	}
}
