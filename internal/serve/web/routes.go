package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/http/pprof"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// concurrentBulk is how many requests may hold a cluster's members in memory: files, and the page's.
const concurrentBulk = 4

// A host has the graphs that the routes show: one, or the shards of a group.
type host interface {
	// dispatch has a request answered from the graph that it asks about.
	dispatch(http.ResponseWriter, *http.Request, graphRoute)
	status(http.ResponseWriter, *http.Request)
	// unready returns the reason, or nothing if the instance is ready.
	unready() string
	// tick is called once in each samplePeriod.
	tick(now time.Time)
}

// A graphRoute is a route's handler for any one graph.
type graphRoute func(*api) http.Handler

func asJSON(answer func(*api, *http.Request) (any, error)) graphRoute {
	return func(a *api) http.Handler {
		return endpoint(func(r *http.Request) (any, error) { return answer(a, r) })
	}
}

func asHandler(serve func(*api, http.ResponseWriter, *http.Request)) graphRoute {
	return func(a *api) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serve(a, w, r) })
	}
}

// routes returns the handlers by pattern. docs/openapi.yaml describes all that are not the page's own.
func routes(h host, metrics prometheus.Gatherer) map[string]http.HandlerFunc {
	onGraph := func(route graphRoute) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) { h.dispatch(w, r, route) }
	}
	files, drawings := make(semaphore, concurrentBulk), make(semaphore, concurrentBulk)
	return map[string]http.HandlerFunc{
		"/healthz": func(w http.ResponseWriter, _ *http.Request) { writeText(w, http.StatusOK, "ok") },
		"/readyz":  func(w http.ResponseWriter, _ *http.Request) { writeReadiness(w, h.unready()) },
		"/metrics": promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}).ServeHTTP,

		"/v1/status":                    h.status,
		"/v1/vertices":                  onGraph(asJSON((*api).vertexByQuery)),
		vertexPrefix:                    onGraph(asJSON((*api).vertexByPath)),
		"/v1/neighbors":                 onGraph(asJSON((*api).listNeighbors)),
		"/v1/clusters":                  onGraph(asJSON((*api).listClusters)),
		"/v1/clusters/{id}":             onGraph(asJSON((*api).getCluster)),
		"/v1/clusters/{id}/members.csv": onGraph(files.limit(asHandler((*api).membersCSV))),
		"/v1/clusters/{id}/edges.csv":   onGraph(files.limit(asHandler((*api).edgesCSV))),
		"/v1/history":                   onGraph(asJSON((*api).listHistory)),

		"/{$}":              func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "page/index.html") },
		"/page/":            func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.URL.Path[1:]) },
		"/ui/map":           onGraph(drawings.limit(asJSON((*api).clusterMap))),
		"/ui/roster/{id}":   onGraph(drawings.limit(asJSON((*api).roster))),
		"/ui/drawing/{id}":  onGraph(drawings.limit(asJSON((*api).drawing))),
		"/ui/children/{id}": onGraph(asJSON((*api).children)),
		"/ui/profile":       onGraph(asJSON((*api).profile)),
		"/ui/timeline":      onGraph(asJSON((*api).timeline)),
	}
}

func handler(h host, opts Options) http.Handler {
	mux, handlers := http.NewServeMux(), routes(h, opts.Gatherer)
	for pattern, handler := range handlers {
		mux.Handle(pattern, handler)
	}
	mux.Handle("/", endpoint(noRoute))
	if opts.Pprof {
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	}

	return guard(opts.Token, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The mux cleans paths, which would send the id "a//b" to the vertex "a/b".
		if strings.HasPrefix(r.URL.Path, vertexPrefix) {
			handlers[vertexPrefix](w, r)
		} else {
			mux.ServeHTTP(w, r)
		}
	}))
}

func noRoute(*http.Request) (any, error) {
	return nil, refuse(http.StatusNotFound,
		"no such route; try /v1/status, /v1/vertices/{id}, /v1/vertices/{id}/neighbors, /v1/clusters, /v1/clusters/{id}, /v1/history or /metrics")
}

// guard applies what holds for every route.
func guard(token string, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")

		open := token == "" || r.URL.Path == "/healthz" || r.URL.Path == "/readyz"
		switch {
		case !open && !hasToken(r, token):
			header.Add("WWW-Authenticate", `Bearer realm="Starling"`)
			header.Add("WWW-Authenticate", `Basic realm="Starling", charset="UTF-8"`)
			writeError(w, refuse(http.StatusUnauthorized,
				"this needs the HTTP token: send the header 'Authorization: Bearer TOKEN', or in a browser give it as the password, with any user name"))
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			header.Set("Allow", "GET, HEAD")
			writeError(w, refuse(http.StatusMethodNotAllowed, "the routes are read-only: use GET, and send events to the input topic"))
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// hasToken reports whether r has the token. A browser cannot send a bearer token for a
// page, but it will ask for a password, so the token serves as one too.
func hasToken(r *http.Request, token string) bool {
	_, given, _ := r.BasicAuth()
	scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		given = strings.TrimSpace(rest)
	}
	// Hashes have one length, so the comparison does not give away the token's.
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}
