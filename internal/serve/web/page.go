package web

import (
	"cmp"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strconv"

	"github.com/starling-graph/starling/internal/serve/view"
)

//go:embed page
var pageFiles embed.FS

// A page serves the live page and the routes under /ui/, which only the page uses.
type page struct {
	view  *view.View
	graph liveGraph
}

func (p page) register(mux *http.ServeMux) {
	mux.Handle("/ui/map", endpoint(p.clusterMap))
	mux.Handle("/ui/drawing/{id}", endpoint(p.drawing))
	mux.Handle("/ui/timeline", endpoint(p.timeline))
	mux.HandleFunc("/page/", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.URL.Path[1:]) })
	mux.HandleFunc("/{$}", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, "page/index.html") })
}

func (p page) timeline(r *http.Request) (any, error) {
	after, err := strconv.ParseInt(r.URL.Query().Get("after"), 10, 64)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "after must be a time in Unix milliseconds")
	}
	return p.view.Timeline(after), nil
}

// serveFile names the types itself. Package mime asks the system, and a Windows
// registry that calls scripts text/plain would stop the page.
func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := fs.ReadFile(pageFiles, name)
	if err != nil {
		endpoint(noRoute).ServeHTTP(w, r)
		return
	}
	types := map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
	contentType := cmp.Or(types[path.Ext(name)], "text/plain")
	write(w, http.StatusOK, contentType+"; charset=utf-8", content)
}
