package web

import (
	"cmp"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"strconv"
)

//go:embed page
var pageFiles embed.FS

// registerPage adds the page's files, and the routes under /ui/, which only the page uses.
func (a *api) registerPage(mux *http.ServeMux) {
	bulk := make(semaphore, concurrentBulk)
	mux.Handle("/ui/map", bulk.limit(endpoint(a.clusterMap)))
	mux.Handle("/ui/roster/{id}", bulk.limit(endpoint(a.roster)))
	mux.Handle("/ui/drawing/{id}", bulk.limit(endpoint(a.drawing)))
	mux.Handle("/ui/children/{id}", endpoint(a.children))
	mux.Handle("/ui/profile", endpoint(a.profile))
	mux.Handle("/ui/timeline", endpoint(a.timeline))
	mux.HandleFunc("/page/", func(w http.ResponseWriter, r *http.Request) { serveFile(w, r, r.URL.Path[1:]) })
}

func (a *api) timeline(r *http.Request) (any, error) {
	after, err := strconv.ParseInt(r.URL.Query().Get("after"), 10, 64)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "after must be a time in Unix milliseconds")
	}
	return a.views[0].Timeline(after), nil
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
