package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/http/pprof"
	"strings"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// concurrentBulk is how many requests may hold a cluster's members in memory: files, and the page's.
const concurrentBulk = 4

// public returns the routes that docs/openapi.yaml describes, but for those of a vertex's path.
func (a *api) public(metrics prometheus.Gatherer) map[string]http.Handler {
	files := make(semaphore, concurrentBulk)
	return map[string]http.Handler{
		"/{$}":                          http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "page/index.html") }),
		"/healthz":                      http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { writeText(w, http.StatusOK, "ok") }),
		"/readyz":                       http.HandlerFunc(a.ready),
		"/metrics":                      promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}),
		"/v1/status":                    endpoint(a.status),
		"/v1/vertices":                  endpoint(a.vertexByQuery),
		"/v1/neighbors":                 endpoint(a.listNeighbors),
		"/v1/clusters":                  endpoint(a.listClusters),
		"/v1/clusters/{id}":             endpoint(a.getCluster),
		"/v1/clusters/{id}/members.csv": files.limit(http.HandlerFunc(a.membersCSV)),
		"/v1/clusters/{id}/edges.csv":   files.limit(http.HandlerFunc(a.edgesCSV)),
		"/v1/history":                   endpoint(a.listHistory),
	}
}

func (a *api) handler(opts Options) http.Handler {
	mux := http.NewServeMux()
	for pattern, handler := range a.public(opts.Gatherer) {
		mux.Handle(pattern, handler)
	}
	a.registerPage(mux)
	mux.Handle("/", endpoint(noRoute))
	if opts.Pprof {
		mux.HandleFunc("/debug/pprof/", pprof.Index)
		mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
		mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	}

	return guard(opts.Token, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// The mux cleans paths, which would send the id "a//b" to the vertex "a/b".
		if strings.HasPrefix(r.URL.Path, vertexPrefix) {
			endpoint(a.vertexByPath).ServeHTTP(w, r)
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
