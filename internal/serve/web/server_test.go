package web

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
)

func TestTokenGuardsAllButTheHealthRoutes(t *testing.T) {
	f := start(t, Options{Token: "s3:cret", Pprof: true})
	f.ring(1, 3)
	f.publish()
	basic := func(pair string) string { return "Basic " + base64.StdEncoding.EncodeToString([]byte(pair)) }

	f.expect("/healthz", http.StatusOK, "ok")
	f.expect("/readyz", http.StatusOK, "ok")
	for _, path := range []string{
		"/", "/page/main.js", "/metrics", "/v1/status", "/v1/vertices/c1-0", "/v1/clusters", "/v1/clusters/1", "/v1/history",
		"/v1/vertices/c1-0/neighbors", "/v1/vertices?prefix=c", "/v1/clusters/1/members.csv", "/v1/clusters/1/edges.csv",
		"/ui/roster/1", "/ui/children/1", "/ui/profile?id=c1-0", "/ui/map", "/ui/drawing/1", "/ui/timeline?after=0", "/debug/pprof/",
	} {
		for _, wrong := range []string{"", "Bearer", "Bearer s3", "Bearer s3:cret2", "s3:cret", basic("s3:cret")} {
			if got := f.request(http.MethodGet, path, wrong); got.status != http.StatusUnauthorized || strings.Contains(got.body, "s3") {
				t.Errorf("%s with %q: %d %s", path, wrong, got.status, got.body)
			}
		}
		for _, right := range []string{"Bearer s3:cret", "bearer s3:cret", basic("anyone:s3:cret"), basic(":s3:cret")} {
			if got := f.request(http.MethodGet, path, right); got.status != http.StatusOK {
				t.Errorf("%s with %q: %d %s", path, right, got.status, got.body)
			}
		}
	}
}

func TestProfilingIsOffUnlessAskedFor(t *testing.T) {
	start(t, Options{}).expect("/debug/pprof/goroutine?debug=1", http.StatusNotFound, "no such route")
	start(t, Options{Pprof: true}).expect("/debug/pprof/goroutine?debug=1", http.StatusOK, "goroutine profile")
}

func TestPortInUseIsAnErrorAtStart(t *testing.T) {
	taken := strings.TrimPrefix(start(t, Options{}).url, "http://")
	if _, err := Listen(Options{Addr: taken}); err == nil || !strings.Contains(err.Error(), taken) || !strings.Contains(err.Error(), "--listen") {
		t.Errorf("got %v, want the address and the flag", err)
	}
}

func TestPageMayLoadNothingFromOutside(t *testing.T) {
	policy := start(t, Options{}).request(http.MethodGet, "/", "").header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") || strings.ContainsAny(policy, "*:") {
		t.Errorf("the policy is %q", policy)
	}
}
